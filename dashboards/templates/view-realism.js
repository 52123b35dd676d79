// Fewer distances than this are in the table, but too few for a test or a verdict.
const FEWEST_DISTANCES = 50;
const REALISM_FIGURES = ["vectors", "objects", "scale", "inside_95", "passing", "scaled_passing"];

VIEWS.realism = {
  group: "Trust",
  title: "Covariance realism",
  about: "Whether the vectors' covariances are as large as their errors, tested as NASA CARA does.",
  draw() {
    const [realism, byAge] = [ofKind("realism"), ofKind("realism_by_age")];
    if (currentKind()?.theory === "ephemeris" && byAge.length) return byAgeAndDirection(byAge);
    if (!realism.length) {
      const how = [
        "Vectors from CDM, VCM, OPM or ephemeris files, or from ",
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

const SCALES = { radial: "Radial", intrack: "In-track", crosstrack: "Cross-track", all: "All" };

function byAgeAndDirection(all) {
  const bar = filterBar();
  const held = narrow(bar, all, "regime");
  const prefix = choose(bar, "plans", "Changes of plan", [
    ["with_manoeuvres_", "With"],
    ["quiet", "Without"],
  ]).replace("quiet", "");
  const rows = sorted(held, "horizon_h")
    .map((row) => ({
      ...only(row, "horizon_h", "direction"),
      vectors: row.vectors + (prefix ? row.manoeuvre_vectors : 0),
      scale: row[`${prefix}scale`],
      inside_95: row[`${prefix}inside_95`],
    }))
    .filter((row) => row.vectors > 0);
  if (!rows.length) return [bar, empty("Every error here is across a change of plan")];
  const tip = (row) =>
    `${show.ratio(row.scale)} ${whenName(row.horizon_h)}, over ${counted(row.vectors, "vector")}`;
  const traces = Object.entries(SCALES).map(([direction, name], n) =>
    series(name, where(rows, { direction }), "horizon_h", "scale", tip, n),
  );
  const ages = groups(rows, "horizon_h").map((own) => ({
    ...only(where(own, { direction: "all" })[0], "horizon_h", "vectors", "inside_95"),
    ...Object.fromEntries(own.map((row) => [row.direction, row.scale])),
  }));
  const columns = [
    ["horizon_h", "Age", show.hours],
    ["vectors", "Vectors", show.count],
    ...Object.entries(SCALES).map(([direction, name]) => [direction, name, show.ratio]),
    ["inside_95", "Inside 95 %", show.share],
  ];
  const hours = axis.plain("Age (hours after the start)", { dtick: 24 });
  return [
    bar,
    card(
      "The factor that would make the sigmas right",
      "Honest covariances lie on the dashed line. Above it they are too small.",
      chart(traces, hours, axis.log("Scale (factor)"), { shapes: [rule("y", 1)] }),
    ),
    card("By age and direction", "Few vectors say little.", table("realism", ages, columns, all)),
  ];
}
