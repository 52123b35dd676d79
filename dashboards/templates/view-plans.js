VIEWS.plans = {
  group: "Planning",
  title: "Plans",
  about: "The accuracy to expect of the catalog under each sensor network.",
  labels: () => rowsOf("plan_labels"),
  draw() {
    if (!rowsOf("plan").length) return noPlan();
    const bar = filterBar();
    const rows = narrow(bar, rowsOf("plan"), "horizon_h");

    const level = (name) => where(rows, { level: name });
    const { saved } = rowsOf("plan_file")[0];
    const old = saved < lastRun().finished;
    return [
      bar,
      note(
        old && [pill("caution", "Older than the last run"), " "],
        `Planned ${show.time(saved)}, from ${rows[0].basis ?? "curves as observed"}.`,
      ),
      scenariosCard(level("catalog")),
      plannedRequirementsCard(where(rowsOf("plan"), { level: "requirement" })),
      plannedGroupsCard(level("group"), column(level("catalog"), "scenario")),
      plannedSizesCard(level("size")),
      sensorsCard(level("sensor")),
    ];
  },
};

function noPlan() {
  const damaged = rowsOf("plan_file")[0]?.damaged;
  return empty(
    damaged ? `The file ${damaged} cannot be read` : "No plan yet",
    "Compare sensor networks with ",
    code("catacc plan default other.toml --rank-sensors"),
    ", and the result appears here.",
  );
}

const PLANNED_COLUMNS = [
  ["error_p50_m", "Median", show.length],
  ["error_p95_m", "95th", show.length],
  ["tracks", "Tracks per span", show.number],
  ["untracked_share", "Untracked", show.share],
  ["no_curve_share", "No curve", show.share],
];

function scenariosCard(catalogs) {
  const rows = catalogs.map((row, n) => ({
    ...row,
    median_change: n ? changeOf(row.error_p50_m, catalogs[0].error_p50_m) : null,
  }));
  const columns = [
    ["scenario", "Scenario"],
    ["median_change", "Change of median", trendOf],
    ...PLANNED_COLUMNS,
    ["extrapolated_share", "Extrapolated", show.share],
    ["objects", "Objects", show.count],
  ];
  const about = rows[0].basis?.startsWith("covariance")
    ? "Untracked objects have no orbit and miss every limit. A percentile among them is blank."
    : "Untracked objects have too few tracks for an orbit and are in no percentile, so a network " +
      "that loses its hardest objects can look better.";
  return card(
    `The whole catalog ${whenName(rows[0].horizon_h)}`,
    about,
    table("plan", rows, columns),
  );
}

function plannedRequirementsCard(rows) {
  const columns = [
    ["requirement", "Requirement"],
    ["scenario", "Scenario"],
    ["met", "Verdict", (met) => verdict(known(met) && (met ? "met" : "missed"))],
    ["share_meeting", "Within the limit", show.share],
    ["error_m", "Error", show.length],
  ];
  const about = "Untracked objects count as missing the limit.";
  const ordered = sorted(rows, "requirement");
  return (
    rows.length > 0 && card("Requirements", about, table("plan_requirements", ordered, columns))
  );
}

function plannedGroupsCard(rows, scenarios) {
  const bar = filterBar();
  const { key, name } = chooseStatistic(bar);
  const drawn = rows.filter((row) => known(row[key]));
  const names = byGroup(drawn).map(([row]) => groupName(row));
  const tip = (row) => `${row.scenario}: ${show.length(row[key])}`;
  const traces = scenarios.map((scenario, n) => {
    const place = (row) =>
      names.indexOf(groupName(row)) + 0.5 * ((n + 0.5) / scenarios.length - 0.5);
    return series(scenario, where(drawn, { scenario }), key, place, tip, n, DOTS);
  });
  const columns = [
    ...GROUP_COLUMNS,
    ["scenario", "Scenario"],
    ["objects", "Objects", show.count],
    ...PLANNED_COLUMNS,
  ];
  return card(
    "By class",
    "A class with no figure is in the table only.",
    bar,
    drawn.length > 0 && dotChart(traces, names, axis.length(`${name} error`), "Class"),
    table("plan_groups", byGroup(rows).flat(), columns),
  );
}

function plannedSizesCard(rows) {
  const columns = [
    ["size", "Size"],
    ["scenario", "Scenario"],
    ["objects", "Objects", show.count],
    ...PLANNED_COLUMNS,
  ];
  const about = "A network keeps the objects that are not untracked.";
  return rows.length > 0 && card("By size", about, table("plan_sizes", rows, columns));
}

function sensorsCard(rows) {
  const title = "What the loss of each sensor would cost";
  if (!rows.length)
    return card(title, ["Add ", code("--rank-sensors"), " to the command to see it."]);
  const columns = [
    ["rank", "Rank"],
    ["sensor", "Without"],
    ["scenario", "Scenario"],
    ["cost", "Cost", (cost) => el("b", show.share(cost))],
    ...PLANNED_COLUMNS,
  ];
  const about = "Cost is the share of objects pushed past their group's median error, or lost.";
  return card(title, about, table("plan_sensors", rows, columns));
}
