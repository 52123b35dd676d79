// What is said of any group of errors: its percentiles, how far they can be trusted, and what the
// errors across manoeuvres add.

const has = (rows, key) => rows.some((row) => known(row[key]));
const anyManoeuvres = (rows) => rows.some((row) => row.manoeuvre_vectors > 0);

// To two figures, with the unit once if both ends share it.
function trustedRange({ trusted_from_m, trusted_to_m }) {
  if (!known(trusted_from_m)) return "";
  const [low, high] = [trusted_from_m, trusted_to_m].map((end) => show.length(digits(end, 2)));
  const [amount, unit] = low.split(" ");
  return `${high.endsWith(` ${unit}`) ? amount : low} to ${high}`;
}

function figureTiles(rows) {
  const line = (name, value) => value && el("div.line", el("span", name), el("b", value));
  const one = (row) =>
    tile(
      `Median error ${whenName(row.horizon_h)}`,
      show.length(row.error_p50_m) || "None",
      present([
        line("Expected true median", trustedRange(row)) || null,
        line("95 % within", show.length(row.error_p95_m)) || null,
        anyManoeuvres(rows) && [
          line("With manoeuvres, median", show.length(row.with_manoeuvres_p50_m)),
          line("With manoeuvres, 95 %", show.length(row.with_manoeuvres_p95_m)),
        ],
        line("Vectors", show.count(row.vectors)),
      ]),
    );
  return tiles(sorted(rows, "horizon_h").map(one));
}

// A table's columns for the figures that its rows have.
function figureColumns(rows) {
  const withManoeuvres = (median_m, row) => [
    show.length(median_m),
    el("span.second", show.length(row.with_manoeuvres_p95_m)),
  ];
  return [
    ["error_p50_m", "Median", (value) => el("b", show.length(value))],
    has(rows, "trusted_from_m") && [
      "trusted_to_m",
      "Expected true median",
      (_, row) => trustedRange(row),
    ],
    ["error_p95_m", "95th", show.length],
    anyManoeuvres(rows) && [
      "with_manoeuvres_p50_m",
      "With manoeuvres: median, 95th",
      withManoeuvres,
    ],
    ["objects", "Objects", show.count],
    ["vectors", "Vectors", show.count],
  ].filter(Boolean);
}

const figuresNote = (rows, first) =>
  note(
    first,
    anyManoeuvres(rows) && "Only “with manoeuvres” takes in the errors across a manoeuvre. ",
    highOrbitCaveats(rows),
  );

const highOrbitCaveats = (rows) =>
  rows.some((row) => ["HEO", "GEO"].includes(row.regime)) &&
  column(where(ofKind("labels"), { scope: "high_orbits" }), "text");
