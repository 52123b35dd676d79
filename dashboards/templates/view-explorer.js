const METHODS = ["least_squares", "bisquare", "relative_bisquare"];

VIEWS.curves = {
  group: "Planning",
  title: "Curves",
  about:
    "Error against tracking density. Each point is a percentile of the vectors with one density. " +
    "The effect of tracking takes out each object's own level, and never rises. " +
    "Curves describe populations, not single objects.",
  draw() {
    const datasets = ofKind("datasets");
    if (!datasets.length) return noCurves();
    const bar = filterBar();
    const [dataset] = narrow(bar, datasets, ...DATASET_KEYS.slice(1));
    const [candidates, others] = [ofDataset("curves", dataset), sameClassElsewhere(dataset)];
    const extras = {
      selected: ["Selected", () => []],
      ...(candidates.length && { all: ["All candidates", () => candidateTraces(candidates)] }),
      ...(others.length && { others: ["Other data", () => otherTraces(others)] }),
    };
    const options = filterBar();
    const extra = choose(
      Object.keys(extras).length > 1 ? options : filterBar(),
      "curves",
      "Curves",
      Object.entries(extras).map(([key, [text]]) => [key, text]),
    );
    const scale = choose(options, "scale", "Density axis", [
      ["linear", "Linear"],
      ["log", "Log"],
    ]);
    const traces = [datasetTraces(dataset), extras[extra][1]()];
    const shown = { selected: [], all: candidates, others: others.map(selectedCurve) }[extra];
    const undrawn = cannotDraw(present([selectedCurve(dataset), shown]));
    const main = card(
      datasetTitle(dataset),
      dataset.reason ? [el("b", "No curve. "), whyNoCurve(dataset)] : datasetSummary(dataset),
      undrawn && note(pill("caution", "Not drawn"), ` ${undrawn}`),
      ofDataset("points", dataset).length > 0
        ? densityChart(dataset, traces, scale === "log", 400)
        : empty("No points", "No density has enough vectors for one."),
      el("div.under", options, download("points", ofDataset("points", dataset))),
    );
    return [bar, main, candidates.length > 0 && candidatesCard(candidates), datasetsCard(datasets)];
  },
};

function datasetSummary(dataset) {
  const curve = selectedCurve(dataset);
  const few = dataset.resampled === "objects" ? "" : " With so few objects, the band is rough.";
  return (
    `${formula(curve)} by ${show.words(curve.method).toLowerCase()}, through ` +
    `${counted(dataset.points, "point")} from ${counted(dataset.vectors, "vector")} of ` +
    `${counted(dataset.objects, "object")}. Quality ${dataset.quality} of 4: ` +
    `${QUALITIES[dataset.quality]}.${dataset.biased ? " Its residuals are biased." : ""}${few}`
  );
}

const sameClassElsewhere = (dataset) =>
  where(rowsOf("datasets"), only(dataset, ...DATASET_KEYS.slice(1))).filter(
    (other) => other !== dataset && other.quality,
  );

const otherTraces = (others) =>
  others.map((other, n) => curveTrace(kindName(other.kind), selectedCurve(other), n + 1));

function candidateTraces(candidates) {
  const formulas = [...new Set(candidates.map(formula))];
  const trace = (curve) => {
    const dash = ["solid", "dash", "dot", "dashdot"][formulas.indexOf(formula(curve))];
    const name = `${formula(curve)}, ${show.words(curve.method).toLowerCase()}`;
    const style = { line: { width: 1.3, dash }, reach: {} };
    return curveTrace(name, curve, 1 + METHODS.indexOf(curve.method), style);
  };
  return sorted(candidates, "method")
    .filter((curve) => !curve.selected)
    .map(trace);
}

function candidatesCard(candidates) {
  const rows = sorted(candidates, "score").map((curve) => ({
    ...curve,
    formula: formula(curve),
    how: show.words(curve.method),
  }));
  const standing = (_, row) =>
    (row.selected && pill("good", "Selected")) ||
    (row.runner_up && pill("quiet", "Runner-up")) ||
    (!row.converged && pill("bad", "Not converged"));
  const coefficient = orBlank((value) => value.toPrecision(4));
  const columns = [
    ["formula", "Formula"],
    ["how", "Method"],
    ["selected", "Standing", standing],
    ["score", "Score", show.ratio],
    ["residual_p50_m", "Median residual", show.length],
    ["residual_p90_m", "90th", show.length],
    ...["a", "b", "c", "d"].map((letter) => [letter, letter, coefficient]),
  ];
  const about =
    "The lowest score wins; it is roughly the number of points missed. Formulas give metres. " +
    "Their terms can cancel, so take coefficients from the download, which has all their digits.";
  return card("Candidates", about, table("curves", rows, columns, candidates));
}

function datasetsCard(datasets) {
  const keys = DATASET_KEYS.slice(1);
  const open = (_, row) => link(row.quality ? "Curve" : "Points", "curves", only(row, ...keys));
  const columns = [
    ...DATASET_COLUMNS,
    ["points", "Points", show.count],
    ["quality", "Quality", show.count],
    ["log_correlation", "Log correlation", show.ratio],
    ["dataset", "Show", open],
  ];
  return card("All datasets", null, table("datasets", datasets, columns));
}
