VIEWS.calculator = {
  group: "Planning",
  title: "Calculator",
  about:
    "The error to expect from a tracking density or, where there is no curve for that, from a " +
    "vector's age. Answers describe populations, not single objects.",
  draw() {
    const [datasets, growth] = [ofKind("datasets"), ofKind("growth")];
    const bar = filterBar();
    if (!datasets.some((row) => row.quality)) {
      if (!growth.length) return noCurves();
      const ages = narrow(bar, largestFirst(growth), "regime", "edr_group", "percentile");
      const lacking = where(datasets, only(ages[0], "regime", "edr_group", "percentile"));
      return [bar, ageCalculator(bar, ages), lacking.length > 0 && lackCard(middle(lacking), [])];
    }
    const [dataset] = narrow(bar, datasets, ...DATASET_KEYS.slice(1));
    if (dataset.quality) return [bar, calculator(bar, dataset)];
    const ages = where(growth, only(dataset, "regime", "edr_group", "percentile"));
    const answer = ages.length > 0 && ageCalculator(bar, ages, dataset.horizon_h);
    return [bar, answer, lackCard(dataset, datasets)];
  },
};

const USUAL_AGE_H = 24;

const largestFirst = (rows) => sorted(rows, "vectors").reverse();

// Why a dataset has no curve, what would give it one, and which of `datasets` have one.
function lackCard(dataset, datasets) {
  const classes = groups(
    datasets.filter((row) => row.quality),
    ...DATASET_KEYS.slice(1, 5),
  );
  const way = ([row], n) => [
    n ? "; " : " These classes have one: ",
    link(className(row), "calculator", only(row, ...DATASET_KEYS.slice(1))),
  ];
  const title = `There is no curve against density ${whenName(dataset.horizon_h)}`;
  return empty(title, whyNoCurve(dataset), classes.map(way), classes.length > 0 && ".");
}

// The stored growth of one class and percentile, at the age that the reader chooses.
function ageCalculator(bar, ages, near_h = USUAL_AGE_H) {
  const fitted = sorted(
    ages.filter((row) => known(row.error_m)),
    "horizon_h",
  );
  if (!fitted.length) return null;
  const away = (row) => Math.abs(row.horizon_h - near_h);
  const nearest = fitted.reduce((one, other) => (away(other) < away(one) ? other : one));
  const options = fitted.map(({ horizon_h }) => [horizon_h, show.hours(horizon_h)]);
  const [row] = where(fitted, { horizon_h: choose(bar, "age", "Age", options, nearest.horizon_h) });
  const mark = series("Error to expect", [row], "horizon_h", "error_m", null, 0, {
    ...RINGS,
    color: themed("ink"),
  });
  const answer = el(
    "output",
    el("div.value", show.length(row.error_m)),
    el(
      "p",
      `${percentileName(row.percentile)} error, from its growth with age. `,
      known(row.low_m) && `Band: ${show.length(row.low_m)} to ${show.length(row.high_m)}.`,
    ),
    known(row.trusted_from_m) && el("p", `The true one is expected from ${trustedRange(row)}.`),
    row.manoeuvre_vectors > 0 &&
      el("p", `With the errors across manoeuvres: ${show.length(row.with_manoeuvres_error_m)}.`),
    note(
      `Measured on ${counted(row.vectors, "vector")} of ${counted(row.objects, "object")}, of all ` +
        "mixes and densities. For any other age, use ",
      code("catacc predict"),
      ". ",
      highOrbitCaveats([row]),
    ),
  );
  return beside(
    card(`Error to expect ${whenName(row.horizon_h)}`, null, answer),
    card(groupName(row), null, growthChart([growthTraces(ages), mark], row.percentile)),
  );
}

function calculator(bar, dataset) {
  const sources = [
    ["advice_bands", "Effect of tracking"],
    ["bands", "As observed"],
  ];
  const bands = adviceCurve(dataset) ? choose(bar, "answer", "Answer from", sources) : "bands";
  const curve = bands === "bands" ? selectedCurve(dataset) : adviceCurve(dataset);
  const band = ofDataset(bands, dataset);
  if (!drawable(curve)) return empty(cannotDraw([curve]), "Try ", code("catacc predict"), ".");
  const usual = digits(middle(ofDataset("points", dataset)).tracks, 2);
  const [forward, backward, picture] = [el("output"), el("output"), el("div")];
  const field = (name, label, value) => {
    const oninput = () => {
      remember({ [name]: input.value });
      drawNavigation("calculator");
      update();
    };
    const input = el("input", { name, value: asked(name) ?? value, autocomplete: "off", oninput });
    return [input, el("label.field", el("span", label), input)];
  };
  const [tracks, tracksField] = field("tracks", densityTitle(dataset.density_source), usual);
  const wanted = show.length(digits(errorAt(curve, (usual + curve.tracks_min) / 2), 2));
  const [error, errorField] = field("error", "Error wanted (m or km)", wanted);

  function update() {
    const [density, metres] = [
      parseAmount(tracks.value, { "": 1 }),
      parseAmount(error.value, METRES),
    ];
    const predicted = known(density) ? reading(curve, band, density) : null;
    const needed = known(metres) ? tracksNeeded(curve, band, metres) : null;
    const ask = (text) => [el("p.note.worse", text)];
    forward.replaceChildren(
      ...present(
        predicted ? predictedText(dataset, curve, predicted) : ask("Write a number, 0 or more."),
      ),
    );
    backward.replaceChildren(
      ...present(
        needed ? neededText(dataset, curve, needed) : ask("Write a length, like 500 m or 2 km."),
      ),
    );
    const mark = (name, row, n) =>
      series(name, [row], "tracks", "error_m", null, n, { ...DOTS, marker: { size: 14 } });
    const marks = [
      predicted && mark("Error to expect", predicted, 1),
      known(needed?.tracks) && mark("Tracking needed", reading(curve, band, needed.tracks), 2),
    ];
    picture.querySelectorAll(".js-plotly-plot").forEach((plot) => Plotly.purge(plot));
    const traces = [datasetTraces(dataset, bands), marks];
    picture.replaceChildren(densityChart(dataset, traces, false, 320));
  }

  update();
  return [
    groundsNote(dataset, curve),
    beside(
      card("Error to expect", null, tracksField, forward),
      card("Tracking needed", null, errorField, backward),
    ),
    card(datasetTitle(dataset), datasetSummary(dataset), picture),
  ];
}

// What the answers rest on.
function groundsNote(dataset, { basis, tracking_helps }) {
  if (!basis) {
    return note(
      pill("caution", "As observed"),
      " This curve also shows which objects get more tracks.",
      !adviceCurve(dataset) && " The warehouse has no other until its next run.",
    );
  }
  return note(
    !tracking_helps && [
      pill("caution", "Flat"),
      " Tracking makes no measurable difference here. That is no reason to track less. ",
    ],
    basis === "across objects"
      ? "Objects' own densities vary too little, so this compares different objects. If hard " +
          "ones get more tracks, it understates the gain."
      : "Each object is compared with itself, so the curve need not follow the points.",
  );
}

const METRES = { "": 1, m: 1, km: 1000 };

// Null unless it is a number and one of the units. A comma may only set off thousands.
function parseAmount(text, units) {
  const number = /^((?:[1-9]\d{0,2}(?:,\d{3})+|\d+)(?:\.\d*)?|\.\d+)\s*([a-z]*)$/;
  const [, amount, unit] = number.exec(text.trim().toLowerCase()) ?? [];
  const value = Number(amount?.replaceAll(",", "")) * units[unit];
  return Number.isFinite(value) ? value : null;
}

function predictedText(dataset, curve, { tracks, error_m, low_m, high_m }) {
  return [
    el("div.value", show.length(error_m)),
    el(
      "p",
      `${percentileName(dataset.percentile)} error. Band: ${show.length(low_m)} to ${show.length(high_m)}.`,
    ),
    cautions(dataset, curve, tracks),
  ];
}

function neededText(dataset, curve, { tracks, low, high, best_m }) {
  if (!known(tracks)) {
    return [
      el("div.value", "No amount is enough"),
      el("p", `The curve goes no lower than ${show.length(best_m)}.`),
    ];
  }
  const upper = known(high) ? show.number(high) : "more than any amount";
  return [
    el("div.value", counted(Math.ceil(tracks), dataset.density_source.slice(0, -1))),
    el(
      "p",
      `Per fit span, rounded up from ${tracks.toFixed(2)}. Band: ${show.number(low)} to ${upper}.`,
    ),
    cautions(dataset, curve, tracks),
  ];
}

function cautions(dataset, curve, tracks) {
  const { tracks_min: first, tracks_max: last } = curve;
  const checked = where(rowsOf("calibration"), only(dataset, ...DATASET_KEYS.slice(0, -1))).find(
    (row) => tracks === row.tracks_from || (tracks > row.tracks_from && tracks < row.tracks_below),
  );
  const range = ` The curve was fitted from ${show.number(first)} to ${show.number(last)}.`;
  return [
    (tracks < first || tracks > last) && note(pill("caution", "Extrapolated"), range),
    (curve.quality ?? dataset.quality) === 1 &&
      note(pill("caution", "Poor fit"), " The curve does not follow its points."),
    known(checked?.ratio) &&
      note(
        `Here, measured medians are ${show.ratio(checked.ratio)} times the true ones. That is not applied.`,
      ),
  ];
}
