// Fewer distances than this are in the table, but too few for a test or a verdict.
const FEWEST_DISTANCES = 50;
const REALISM_FIGURES = ["vectors", "objects", "scale", "inside_95", "passing", "scaled_passing"];

VIEWS.realism = {
  group: "Trust",
  title: "Covariance realism",
  about: "Whether the vectors' covariances are as large as their errors, tested as NASA CARA does.",
  draw() {
    const realism = ofKind("realism");
    if (!realism.length) {
      const how = [
        "Vectors from CDM, VCM or OPM files, or from ",
        code("catacc determine"),
        ", bring one.",
      ];
      return empty("No scored vector has a covariance", how, " Element sets do not.");
    }
    const bar = filterBar();
    const held = narrow(bar, realism, "density_source");
    const bases = [
      ["reference", "Reference"],
      ["truth", "Truth"],
    ].filter(([base]) => against(held, base).length);
    const rows = against(held, choose(bar, "against", "Against", bases));
    const chosen = sorted(
      narrowOrAll(bar, rows, "regime"),
      "regime",
      "edr_group",
      "mix",
      "horizon_h",
    );
    const tested = chosen.filter((row) => row.vectors >= FEWEST_DISTANCES);
    return [
      bar,
      realismTiles(tested),
      tested.length > 0 && scaleCard(tested),
      realismCard(chosen, held),
    ];
  },
};

function against(rows, base) {
  const figures = (row) => REALISM_FIGURES.map((name) => [name, row[`true_${name}`]]);
  const chosen = rows.map((row) => ({
    ...row,
    ...(base === "truth" && Object.fromEntries(figures(row))),
  }));
  return chosen.filter((row) => row.vectors > 0);
}

function realismTiles(tested) {
  const one = (rows) => {
    const inside = rows.reduce((count, row) => count + row.inside_95 * row.vectors, 0);

    return tile(
      `Inside the 95 % volume ${whenName(rows[0].horizon_h)}`,
      show.share(inside / sum(rows, "vectors")),
      `Scale ${show.range(column(rows, "scale"), (scale) => plain(digits(scale, 2)))}`,
      el("span.aside", counted(sum(rows, "vectors"), "vector")),
    );
  };
  return tiles(groups(sorted(tested, "horizon_h"), "horizon_h").map(one));
}

function scaleCard(tested) {
  const names = [...new Set(tested.map(className))];
  const place = (row) => names.indexOf(className(row));
  const tip = (row) =>
    `${show.ratio(row.scale)} ${whenName(row.horizon_h)}, over ${counted(row.vectors, "vector")}`;
  const traces = groups(sorted(tested, "horizon_h"), "horizon_h").map((rows, n) =>
    series(capital(whenName(rows[0].horizon_h)), rows, "scale", place, tip, n, DOTS),
  );
  return card(
    "The factor that would make the sigmas right",
    "Honest covariances lie on the dashed line. To its right they are too small, and promise more " +
      `than the vectors keep. Classes with under ${FEWEST_DISTANCES} vectors are in the table only.`,
    dotChart(traces, names, axis.log("Scale (factor)"), "Class", { shapes: [rule("x", 1)] }),
  );
}

function realismCard(rows, all) {
  const columns = [
    ...GROUP_COLUMNS,
    ["mix", "Mix"],
    ["horizon_h", "Horizon", show.hours],
    ["vectors", "Vectors", show.count],
    ["scale", "Scale", (scale) => el("b", show.ratio(scale))],
    ["inside_95", "Inside 95 %", show.share],
    ["passing", "Passing", show.share],
    ["scaled_passing", "Passing once scaled", show.share],
  ];
  const about =
    "Passing is the share of draws of 50 vectors that pass a Cramér-von Mises test: 98 % if honest. " +
    "If it stays low once scaled, the shape is wrong, and no factor mends it.";
  return card("By class and horizon", about, table("realism", rows, columns, all));
}
