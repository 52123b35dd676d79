VIEWS.growth = {
  group: "Catalog",
  title: "Growth with age",
  about:
    "How a vector's error grows after its epoch. Dots are measured, lines are fitted, and the " +
    "shade is the confidence band, where a class has enough objects for one.",
  draw() {
    if (!ofKind("growth").length) return ofKind("accuracy").length ? noGrowth() : noErrors();
    const bar = filterBar();
    const ages = narrow(bar, ofKind("growth"), "percentile");
    const rows = growthFigures(ages, anyManoeuvres(ages) ? chooseManoeuvres(bar) : "");
    const one = (regime) => {
      const classes = byGroup(where(rows, { regime }));
      const caveats = highOrbitCaveats(classes.flat());
      return card(regime, caveats, growthChart(classes.map(growthTraces), rows[0].percentile));
    };
    return [bar, beside(distinct(rows, "regime").map(one)), growthCard(rows)];
  },
};

const noGrowth = () =>
  empty(
    "No growth with age is stored",
    "The next run of ",
    code("catacc assess"),
    " measures it, given some days of each object's history.",
  );

// The rows, with the figures of the columns that start with a prefix.
const growthFigures = (rows, prefix) =>
  rows.map((row) => ({
    ...only(row, "kind", "regime", "edr_group", "percentile", "horizon_h", "objects"),
    vectors: row.vectors + (prefix ? row.manoeuvre_vectors : 0),
    ...Object.fromEntries(
      ["measured_m", "error_m", "low_m", "high_m"].map((key) => [key, row[prefix + key]]),
    ),
  }));

// One class's band, fit and measured errors.
function growthTraces(ages) {
  const rows = sorted(ages, "horizon_h");
  const [n, name] = [NAMES.edrGroups.indexOf(rows[0].edr_group), `EDR ${rows[0].edr_group}`];
  const banded = rows.filter((row) => row.low_m > 0);
  const edge = [
    ...banded.map((row) => [row.horizon_h, row.high_m]),
    ...banded.map((row) => [row.horizon_h, row.low_m]).reverse(),
  ];
  const tip = (row) =>
    `${groupName(row)} ${whenName(row.horizon_h)}: ${show.length(row.measured_m)}, from ` +
    `${counted(row.vectors, "vector")} of ${counted(row.objects, "object")}`;
  const legendgroup = name;
  const shade = { mode: "none", fill: "toself", fillcolor: `${colour(n)}33`, legendgroup };
  return [
    series("", edge, "0", "1", null, n, shade),
    series("", rows, "horizon_h", "error_m", null, n, { ...LINE, legendgroup }),
    series(name, rows, "horizon_h", "measured_m", tip, n, { mode: "markers", legendgroup }),
  ];
}

const growthChart = (traces, percentile) =>
  chart(
    traces,
    axis.plain("Age (hours after epoch)", { dtick: 24 }),
    axis.length(`${percentileName(percentile)} error`),
  );

function growthCard(growth) {
  const ages = distinct(growth, "horizon_h").filter((hours) => hours % 24 === 0);
  const rows = byGroup(growth).map((own) => ({
    ...only(own[0], "regime", "edr_group"),
    objects: most(column(own, "objects")),
    ...Object.fromEntries(own.map((row) => [`at ${row.horizon_h}`, row.error_m])),
  }));
  const columns = [
    ...GROUP_COLUMNS,
    ...ages.map((hours) => [`at ${hours}`, hours ? `${hours / 24} d` : "At epoch", show.length]),
    ["objects", "Objects", show.count],
  ];
  const title = `Fitted ${percentileName(growth[0].percentile).toLowerCase()} error`;
  return card(title, null, table("growth", rows, columns, growth));
}
