VIEWS.trend = {
  group: "Catalog",
  title: "Trend",
  about: "Accuracy without manoeuvres, by the day of the vectors' epochs and as each run found it.",
  draw() {
    if (!ofKind("accuracy").length) return noErrors();
    const bar = filterBar();
    const horizon = only(narrow(bar, ofKind("accuracy"), "horizon_h")[0], "horizon_h");
    const statistic = chooseStatistic(bar);
    return [
      bar,
      dailyCard(bar, where(ofKind("daily"), horizon), statistic),
      runsCard(where(ofKind("history"), horizon), statistic),
      checksCard(ofKind("checks")),
    ];
  },
};

// A chart for each regime, in which each EDR group keeps its colour.
function regimeCharts(rows, x, along, format, { key, name }) {
  const tip = (row) =>
    `${groupName(row)}, ${format(row[x])}: ${show.length(row[key])} over ${counted(row.vectors, "vector")}`;
  const trace = (own) => {
    const n = NAMES.edrGroups.indexOf(own[0].edr_group);
    return series(`EDR ${own[0].edr_group}`, own, x, key, tip, n, own.length > 60 ? LINE : {});
  };
  const one = (regime) =>
    el(
      "div",
      el("h3", regime),
      chart(byGroup(where(rows, { regime })).map(trace), along, axis.length(`${name} error`)),
    );
  return beside(distinct(rows, "regime").map(one));
}

function dailyCard(bar, daily, statistic) {
  if (!daily.length) {
    const how = ["Give the table for ", code("catacc fit"), " an ", code("epoch"), " column."];
    return card("By day", null, empty("These errors have no epochs", how));
  }
  const age = (row) => daysBetween(row.day, daily.at(-1).day);
  const periods = [30, 90, 365].filter((days) => days <= age(daily[0]));
  const options = [[Infinity, "All"], ...periods.map((days) => [days, `${days} d`])];
  const days = periods.length ? choose(bar, "days", "Period", options) : Infinity;
  const rows = daily.filter((row) => age(row) < days);
  return card(
    "By day",
    "The first and the newest days may have few vectors. Point at a day to see how many.",
    regimeCharts(rows, "day", axis.days("Day of epoch (UTC)"), show.day, statistic),
    download("daily_accuracy", rows),
  );
}

function runsCard(history, statistic) {
  if (distinct(history, "run").length < 2) {
    return card("By run", null, empty("One run so far", "Each further run adds a point here."));
  }
  return card(
    "By run",
    "Each point covers all vectors that the warehouse held after that run.",
    regimeCharts(history, "run", axis.whole("Run number"), (run) => `run ${run}`, statistic),
    download("accuracy_history", history),
  );
}

function checksCard(checks) {
  if (distinct(checks, "run").length < 2) return null;
  const tip = (row) => `Run ${row.run}: ${show.length(row.error_m)}, ${row.status}`;
  const used = (row) => row.error_m / row.limit_m;
  const traces = groups(checks, "requirement").map((rows, n) =>
    series(rows[0].requirement, rows, "run", used, tip, n),
  );
  return card(
    "Requirements by run",
    "Above the dashed line, a requirement is missed.",
    chart(traces, axis.whole("Run number"), axis.log("Error over its limit"), {
      shapes: [rule("y", 1)],
    }),
    download("requirements", checks),
  );
}
