VIEWS.providers = {
  group: "Catalog",
  title: "Providers",
  about: "Providers side by side, on the objects and times that they share.",
  labels: () => rowsOf("provider_labels"),
  draw() {
    const [rows, notes] = [rowsOf("providers"), rowsOf("provider_notes")];
    if (!rows.length) return noComparison(notes[0]?.damaged);
    const { saved } = notes[0];
    const scored = rows.filter((row) => row.level !== "coverage");
    const name = (row) => (row.level === "catalog" ? "All classes" : groupName(row));
    const options = [...new Set(scored.map(name))].map((text) => [text, text]);
    const bar = filterBar();
    const chosen = options.length > 0 && choose(bar, "class", "Class", options);
    const own = scored.filter((row) => name(row) === chosen);
    return [
      bar,
      note(
        saved < lastRun().finished && [pill("caution", "Older than the last run"), " "],
        `Compared ${show.time(saved)}. ${column(notes, "note").join(" ")}`,
      ),
      providerAccuracyCard(own),
      providerBiasCard(own.filter((row) => known(row.ratio))),
      providerCoverageCard(where(rows, { level: "coverage" })),
      providerRealismCard(own.filter((row) => known(row.scale))),
    ];
  },
};

function noComparison(damaged) {
  return empty(
    damaged ? `The file ${damaged} cannot be read` : "No comparison yet",
    "Name each provider with ",
    code("catacc assess --series NAME"),
    ", and run ",
    code("catacc compare NAME NAME"),
    ".",
  );
}

const PROVIDER_KEYS = [
  ["horizon_h", "Horizon", show.hours],
  ["series", "Provider"],
];

const withInterval = (low, high, format) => (value, row) =>
  known(row[low])
    ? `${format(value)} (${format(row[low])} to ${format(row[high])})`
    : format(value);

function providerAccuracyCard(rows) {
  const drawn = rows.filter((row) => row.error_p50_m > 0);
  const tip = (row) => `${row.series}: ${show.length(row.error_p50_m)}`;
  const traces = [...new Set(column(drawn, "series"))].map((name, n) =>
    series(name, where(drawn, { series: name }), "horizon_h", "error_p50_m", tip, n),
  );
  const either = (least, row) =>
    known(least) ? `${show.ratio(least)} to ${show.ratio(row.ratio_most)}` : "";
  const columns = [
    ...PROVIDER_KEYS,
    ["objects", "Objects", show.count],
    ["available", "Available", show.share],
    ["error_p50_m", "Median", show.length],
    ["error_p95_m", "95th", show.length],
    ["net_p50_m", "Net median", show.length],
    ["ratio", "Ratio", withInterval("ratio_low", "ratio_high", show.ratio)],
    ["ratio_least", "Bias on either", either],
    ["verdict", "Verdict"],
  ];
  return card(
    "Accuracy",
    "Each predicts the same times, from the newest orbit that it had a horizon earlier.",
    drawn.length > 0 && chart(traces, axis.plain("Horizon (hours)"), axis.length("Median error")),
    table("providers", rows, columns),
  );
}

function providerBiasCard(rows) {
  const axes = { radial: "Radial", intrack: "In-track", crosstrack: "Cross-track" };
  const columns = Object.entries(axes).map(([key, text]) => [
    `${key}_bias_m`,
    text,
    withInterval(`${key}_bias_low_m`, `${key}_bias_high_m`, show.length),
  ]);
  const about = "The median of each prediction minus the first provider's. It needs no reference.";
  return (
    rows.length > 0 &&
    card("Bias", about, table("provider_bias", rows, [...PROVIDER_KEYS, ...columns]))
  );
}

function providerCoverageCard(rows) {
  const hours = (value) => show.hours(known(value) ? digits(value, 3) : null);
  const columns = [
    ["series", "Provider"],
    ["objects", "Objects", show.count],
    ["shared_objects", "Shared by all", show.count],
    ["sole_objects", "Its alone", show.count],
    ["age_p50_h", "Median age", hours],
    ["age_p95_h", "95th", hours],
    ["delay_p50_h", "Delay", hours],
    ["newest_epoch", "Newest epoch", show.time],
  ];
  const about = "Age is that of the newest orbit at the shared times. Delay is to its creation.";
  return card("Coverage and freshness", about, table("provider_coverage", rows, columns));
}

function providerRealismCard(rows) {
  const columns = [
    ...PROVIDER_KEYS,
    ["scale", "Scale", show.ratio],
    ["inside_95", "Inside the 95 % ellipsoid", show.share],
  ];
  const about = "A scale above 1 means that the covariances are too small.";
  return rows.length > 0 && card("Realism", about, table("provider_realism", rows, columns));
}
