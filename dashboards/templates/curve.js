// Reading a fitted curve. This mirrors catacc.curves and catacc.planning, and is tested against them.

const DATASET_KEYS = [
  "kind",
  "density_source",
  "regime",
  "edr_group",
  "mix",
  "horizon_h",
  "percentile",
];
const SCAN_STEPS = 2000;
const QUALITIES = ["", "does not fit", "noisy but tolerable", "acceptable", "good throughout"];

const ofDataset = (name, { dataset }) => where(rowsOf(name), { dataset });
const selectedCurve = (dataset) => ofDataset("curves", dataset).find((curve) => curve.selected);
// Undefined where there is no curve, and in a warehouse of format 1.
const adviceCurve = (dataset) => ofDataset("advice", dataset)[0];

// Each form's last term is exp(exponent * transform(x)). A new form needs an entry to be drawn.
const FORMS = new Map([
  ["power", { transform: Math.log, plain: "a + b x^c", linear: "a + b x + c x^d" }],
  ["exponential", { transform: (x) => x, plain: "a + b e^(c x)", linear: "a + b x + c e^(d x)" }],
]);
const drawable = (curve) => FORMS.has(curve.form);

const formula = ({ form, linear_term }) =>
  FORMS.get(form)?.[linear_term ? "linear" : "plain"] ?? `Form “${form}”`;

// A sentence on those of the curves whose form is not in FORMS, or false if there are none.
function cannotDraw(curves) {
  const forms = distinct(curves, "form").filter((form) => !FORMS.has(form));
  return forms.length > 0 && `This page cannot draw a curve of the form “${forms.join("” or “")}”.`;
}

function errorAt(curve, tracks) {
  if (known(curve.root_median_m) && tracks >= curve.flat_above_tracks) return curve.root_median_m;
  const x = Math.min(Math.max(tracks, curve.flat_below_tracks), curve.flat_above_tracks);
  const { a, b, c, d } = curve;
  const [slope, amplitude, exponent] = curve.linear_term ? [b, c, d] : [0, b, c];
  const term = Math.exp(exponent * FORMS.get(curve.form).transform(x));
  return Math.max(a + slope * x + amplitude * term, 0);
}

// The curve and its band, which keeps its ratio to the curve between and beyond its own densities.
function reading(curve, band, tracks) {
  const next = band.findIndex((row) => row.tracks > tracks);
  const [left, right] =
    next < 0 ? [band.at(-1), band.at(-1)] : [band[Math.max(next - 1, 0)], band[next]];
  const share = left === right ? 0 : (tracks - left.tracks) / (right.tracks - left.tracks);
  const between = (value) => value(left) + share * (value(right) - value(left));
  const [error_m, drawn] = [errorAt(curve, tracks), between((row) => errorAt(curve, row.tracks))];
  const scale = drawn > 0 ? error_m / drawn : 1;
  return {
    tracks,
    error_m,
    low_m: Math.min(scale * between((row) => row.low_m), error_m),
    high_m: Math.max(scale * between((row) => row.high_m), error_m),
  };
}

const logSpaced = (first, last, count) =>
  Array.from({ length: count }, (_, n) => first * (last / first) ** (n / (count - 1)));

// The least densities at which the curve and the edges of its band come down to an error.
function tracksNeeded(curve, band, wanted) {
  const first = curve.flat_below_tracks;
  const last = Math.max(first, curve.tracks_max);
  const ends = [first, Math.max(first, curve.flat_above_tracks)];
  const scan = [...ends, ...logSpaced(Math.max(first, last * 1e-6), last, SCAN_STEPS)]
    .sort((one, other) => one - other)
    .map((tracks) => reading(curve, band, tracks));
  const firstDown = (key) => {
    const n = scan.findIndex((row) => row[key] <= wanted);
    if (n < 1) return n ? null : first;
    const [before, after] = [scan[n - 1], scan[n]];
    const share = (before[key] - wanted) / (before[key] - after[key]);
    return before.tracks + share * (after.tracks - before.tracks);
  };
  const [tracks, low, high] = ["error_m", "low_m", "high_m"].map(firstDown);
  return { tracks, low, high, best_m: least(column(scan, "error_m")) };
}

function curveTrace(name, curve, n, style = {}) {
  if (!drawable(curve)) return null;
  const { tracks_min: first, tracks_max: last } = curve;
  const rows = Array.from({ length: 120 }, (_, step) => {
    const tracks = first + (last - first) * (step / 119) ** 2.5;
    return { tracks, error_m: errorAt(curve, tracks) };
  });
  const tip = (row) => `${name}: ${show.length(row.error_m)} at ${show.number(row.tracks)}`;
  const reach = { x: [first, last], y: column(rows, "error_m") };
  return series(name, rows, "tracks", "error_m", tip, n, { ...LINE, reach, ...style });
}

// A dataset's points, and any selected curve and advice, with the band of one of the two.
function datasetTraces(dataset, bands = "bands") {
  const [curve, advice] = [selectedCurve(dataset), adviceCurve(dataset)];
  const band = ofDataset(bands, dataset);
  const points = ofDataset("points", dataset);
  const tip = (row) =>
    `${show.length(row.error_m)} at ${show.number(row.tracks)}, from ` +
    `${counted(row.vectors, "vector")} of ${counted(row.objects, "object")}`;
  const dots = { ...DOTS, color: themed("ink"), opacity: 0.6, marker: { size: 6 } };
  // A band may reach down to zero, which a log scale cannot show.
  const floor = least(column(points, "error_m").filter(Boolean)) / 1000;
  const edge = [
    ...band.map((row) => [row.tracks, row.high_m]),
    ...band.map((row) => [row.tracks, row.low_m || floor]).reverse(),
  ];
  const shade = {
    mode: "none",
    fill: "toself",
    fillcolor: `${COLOURS[5]}55`,
    reach: { y: column(band, "high_m") },
  };
  return [
    Boolean(curve) && series("Confidence band", edge, "0", "1", null, 0, shade),
    series("Points", points, "tracks", "error_m", tip, 0, dots),
    curve &&
      curveTrace("Selected curve", curve, 0, { color: themed("accent"), line: { width: 3 } }),
    advice && curveTrace("Effect of tracking", advice, 4, { line: { width: 3, dash: "dash" } }),
  ];
}

function densityChart(dataset, traces, logDensity, height) {
  const title = densityTitle(dataset.density_source);
  const x = logDensity ? axis.log(title) : axis.plain(title, { rangemode: "tozero" });
  const y = axis.length(`${percentileName(dataset.percentile)} error`);
  return chart(traces, x, y, { height });
}

// What a dataset lacks, and how much more history it needs. That marks commands as `this`.
const whyNoCurve = ({ reason, needs }) => [
  `${capital(reason).replace(/\.$/, "")}. `,
  (needs ?? "").split("`").map((part, n) => (n % 2 ? code(part) : part)),
];

const datasetTitle = (row) =>
  `${groupName(row)}, ${NAMES.mixes[row.mix]} tracking, ${whenName(row.horizon_h)}`;
