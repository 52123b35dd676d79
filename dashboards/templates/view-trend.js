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
function regimeCharts(rows, x, along, format, { key, name }, layout = {}) {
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
      chart(byGroup(where(rows, { regime })).map(trace), along, axis.length(`${name} error`), layout),
    );
  return beside(distinct(rows, "regime").map(one));
}

// A band over a day, whose point is drawn at its start.
function stormBand({ day }) {
  const at = (days) => new Date(Date.parse(show.day(day)) + 864e5 * days).toISOString();
  const across = { xref: "x", yref: "paper", y0: 0, y1: 1 };
  const look = { fillcolor: GREY, opacity: 0.3, line: { width: 0 }, layer: "below" };
  return { type: "rect", x0: at(-0.5), x1: at(0.5), ...across, ...look };
}

function stormNote(storms, lastDay) {
  const strongest = sorted(sorted(storms, "ap").slice(-5), "day");
  const named = strongest.map(({ day, ap }) => `${show.day(day)} (Ap ${ap})`).join(", ");
  const some = storms.length > strongest.length ? ". The strongest" : "";
  const until = lastRun().space_weather_until;
  return el(
    "p.note",
    storms.length > 0 &&
      `Grey bands are days of major geomagnetic storms${some}: ${named}. ` +
        "In low orbit a storm also spoils the predictions of the days before it. ",
    until && until < lastDay && `Storms after ${show.day(until)} are not known.`,
  );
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
  const storms = rowsOf("storms").filter(({ day }) => day >= rows[0].day && age({ day }) >= 0);
  return card(
    "By day",
    "The first and the newest days may have few vectors. Point at a day to see how many.",
    regimeCharts(rows, "day", axis.days("Day of epoch (UTC)"), show.day, statistic, {
      shapes: storms.map(stormBand),
    }),
    stormNote(storms, rows.at(-1).day),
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

function checksCard(all) {
  const checks = all.filter((row) => known(row.limit_m));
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
