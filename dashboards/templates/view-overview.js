// The first screen: how accurate the catalog is, against requirements, and what has changed.

const MOST_LISTED = 5;
const NOTABLE_CHANGE = 0.01;
const SPARK_DAYS = 30;

VIEWS.overview = {
  group: "Catalog",
  title: "Overview",
  draw() {
    const [accuracy, totals] = [ofKind("accuracy"), ofKind("totals")];
    const status = beside(requirementsCard(), changesCard(accuracy));
    if (!totals.length) return [noErrors(), status, warningsCard()];
    return [
      answer(totals),
      status,
      classesCard(accuracy, distinct(totals, "horizon_h")),
      distributionCard(totals),
      warningsCard(),
    ];
  },
};

function answer(totals) {
  const at = (horizon_h, percentile) => where(totals, { horizon_h, percentile })[0];
  const horizons = distinct(totals, "horizon_h");
  const main = middle(horizons);
  const length = (hours, percentile) => el("b", show.length(at(hours, percentile).error_m));
  const one = (hours) =>
    tile(
      `Median error ${whenName(hours)}`,
      length(hours, 50),
      "95 % within ",
      length(hours, 95),
      el("span.aside", counted(at(hours, 50).vectors, "vector")),
    );
  const limits = ofKind("labels").filter((row) => !row.about_density);
  return el(
    "section.answer",
    el(
      "p.headline",
      `${capital(whenName(main))}, half of the vectors are within `,
      length(main, 50),
      " of their reference. ",
      requirementsSentence(),
    ),
    note(
      limits.map((row) => `${row.text} `),
      truthSentence(main),
    ),
    tiles(horizons.map(one)),
  );
}

function truthSentence(horizon_h) {
  const rows = where(ofKind("accuracy"), { horizon_h }).filter((row) => known(row.ratio));
  const ratios = `${show.range(column(rows, "ratio"), show.ratio)} times the true ones`;
  return (
    rows.length > 0 && [
      "Where the truth is known, class medians are ",
      link(ratios, "reference", { horizon_h }),
      ".",
    ]
  );
}

function requirementsSentence() {
  const total = groups(rowsOf("requirements"), "requirement").length;
  const having = (status) =>
    groups(where(rowsOf("requirements"), { status }), "requirement").length;
  const some = (count) =>
    `${total === 1 ? "The requirement" : `${count} of ${total} requirements`} ${count === 1 ? "is" : "are"}`;
  if (!total) return null;
  if (having("missed")) return el("b.worse", `${some(having("missed"))} missed.`);
  if (having("no_data")) return el("b", `${some(having("no_data"))} without data.`);
  return el("b.better", total === 1 ? "The requirement is met." : "Every requirement is met.");
}

// Requirements are the whole warehouse's, so a miss shows whichever kind of data is chosen.
function requirementsCard() {
  const rows = rowsOf("requirements");
  const whose = (row) => (row.kind === currentKind().kind ? "" : `. ${kindName(row.kind)}`);
  const found = (row) =>
    row.status === "no_data"
      ? "No error of this class at this horizon"
      : `Found ${show.length(row.error_m)}; ${show.share(row.share_within)} of ` +
        `${counted(row.vectors, "vector")} within${whose(row)}`;
  const item = (row) =>
    el(
      "li.requirement",
      verdict(row.status),
      el("div", el("div", row.requirement), el("div.note", found(row))),
      known(row.error_m) && gauge(row.error_m, row.limit_m),
    );
  const example =
    '[[requirements]]\nregime = "LEO"\nhorizon_h = 18\npercentile = 95\nlimit_m = 2000';
  const none = [
    note(
      "None is set. Put some in the file given to ",
      code("--config"),
      ", and each run checks them.",
    ),
    el("details", el("summary", "An example"), el("pre", example)),
  ];
  return card(
    "Requirements",
    null,
    rows.length ? [list(rows, item), download("requirements", rows)] : none,
  );
}

function list(rows, item) {
  const rest = rows.slice(MOST_LISTED);
  return [
    el("ul.list", rows.slice(0, MOST_LISTED).map(item)),
    rest.length > 0 &&
      el("details", el("summary", `${rest.length} more`), el("ul.list", rest.map(item))),
  ];
}

function changesCard(accuracy) {
  const [run, before] = rowsOf("runs");
  const newest = ofKind("daily").at(-1)?.day;
  const facts = [
    ["Records added", show.count(run.added)],
    ["Rejected", link(show.count(run.rejected), "left-out")],
    ["Objects held", show.count(run.objects)],
    ...(newest ? [["Newest scored", show.day(newest)]] : []),
  ];
  const summary = el(
    "dl.facts",
    facts.map(([name, value]) => el("div", el("dt", name), el("dd", value))),
  );
  if (!before) {
    const later = "From the next run on, this lists the classes and requirements that changed.";
    return card("The first run", null, summary, note(later));
  }
  const changes = [...changedRequirements(), ...changedClasses(accuracy), ...changedElsewhere()];
  const item = (parts) =>
    el(
      "li.change",
      parts.map((part) => el("span", part)),
    );
  const calm = note(
    `No verdict changed, and no class moved by ${show.share(NOTABLE_CHANGE)} or more.`,
  );
  const title = `Since run ${before.run}, ${show.time(before.finished)}`;
  return card(title, null, summary, changes.length ? list(changes, item) : calm);
}

const changedRequirements = () =>
  rowsOf("requirements")
    .filter((row) => row.status !== (row.status_before ?? "met") && row.status !== "no_data")
    .map((row) => [
      row.requirement,
      known(row.error_m_before)
        ? `${show.length(row.error_m_before)} → ${show.length(row.error_m)}`
        : show.length(row.error_m),
      verdict(row.status),
    ]);

const changedElsewhere = () =>
  groups(rowsOf("accuracy"), "kind")
    .map((rows) => [rowsOf("kinds")[rows[0].kind], changedClasses(rows).length])
    .filter(([kind, count]) => kind && kind !== currentKind() && count)
    .map(([{ kind, title }, count]) => [
      kindName(kind),
      counted(count, "change"),
      link("Show", "overview", { kind: title }),
    ]);

// For each class, the figure that moved most.
function changedClasses(accuracy) {
  const moves = (row) =>
    [50, 95].map((percentile) => {
      const [now, before] = [row[`error_p${percentile}_m`], row[`error_p${percentile}_m_before`]];
      return { row, percentile, now, before, change: changeOf(now, before) };
    });
  const bySize = (one, other) => Math.abs(other.change) - Math.abs(one.change);
  const classes = byGroup(accuracy);
  const added = classes.filter((rows) => rows.every((row) => !known(row.error_p50_m_before)));
  const moved = classes
    .map((rows) => rows.flatMap(moves).sort(bySize)[0])
    .filter((move) => Math.abs(move.change) >= NOTABLE_CHANGE)
    .sort(bySize);
  return [
    ...moved.map(({ row, percentile, now, before, change }) => [
      `${groupName(row)}: ${show.percentile(percentile).toLowerCase()} ${whenName(row.horizon_h)}`,
      `${show.length(before)} → ${show.length(now)}`,
      trendOf(change),
    ]),
    ...added.map(([row]) => [groupName(row), "first errors", pill("quiet", "New")]),
  ];
}

function classesCard(accuracy, horizons) {
  const horizon_h = middle(horizons);
  const daily = where(ofKind("daily"), { horizon_h });
  const recent = daily.filter((row) => daysBetween(row.day, daily.at(-1).day) < SPARK_DAYS);
  const rows = byGroup(accuracy).map((own) => ({
    ...only(own[0], "regime", "edr_group"),
    own,
    objects: most(column(own, "objects")),
    vectors: most(column(own, "vectors")),
    ...Object.fromEntries(own.map((row) => [`at ${row.horizon_h}`, row.error_p50_m])),
  }));
  const errors = (hours) => (_, row) =>
    where(row.own, { horizon_h: hours }).map((one) => [
      el("b", show.length(one.error_p50_m)),
      el("span.second", show.length(one.error_p95_m)),
    ]);
  const spark = (_, row) =>
    sparkline(
      where(recent, only(row, "regime", "edr_group")),
      recent,
      `Daily median of ${groupName(row)}`,
    );
  const columns = [
    ...GROUP_COLUMNS,
    ...horizons.map((hours) => [`at ${hours}`, capital(whenName(hours)), errors(hours)]),
    ["objects", "Objects", show.count],
    ["vectors", "Vectors", show.count],
    ...(recent.length ? [[`at ${horizon_h}`, `Daily, ${show.hours(horizon_h)}`, spark]] : []),
  ];
  const about = "Median position error in bold, then the 95th percentile, over all vectors held.";
  return card("By class", about, table("accuracy", rows, columns, accuracy));
}

function distributionCard(totals) {
  const tip = (row) =>
    `${row.percentile} % within ${show.length(row.error_m)} ${whenName(row.horizon_h)}`;
  const traces = groups(totals, "horizon_h").map((rows, n) =>
    series(
      capital(whenName(rows[0].horizon_h)),
      rows,
      "error_m",
      (row) => row.percentile / 100,
      tip,
      n,
    ),
  );
  return card(
    "The whole catalog",
    "Each vector counts once, so objects that are updated often weigh more.",
    chart(traces, axis.length("Position error"), axis.share("Vectors within that error")),
    download("catalog", totals),
  );
}

function warningsCard() {
  const rows = rowsOf("warnings");
  return (
    rows.length > 0 &&
    card(
      "What this run noted",
      null,
      list(rows, (row) => el("li", row.warning)),
    )
  );
}
