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
    const catalog = catalogFigures(totals);
    const bar = filterBar();
    const classes = narrow(bar, accuracy, "horizon_h");
    const horizon = only(classes[0], "horizon_h");
    return [
      answer(catalog, horizon.horizon_h),
      classesCard(classes, accuracy, bar),
      behavioursCard(where(ofKind("groups"), { grouping: "behaviour" }), horizon),
      status,
      distributionCard(totals),
      warningsCard(),
    ];
  },
};

// A warehouse of format 1 stores none, so there they are the percentiles that are charted.
function catalogFigures(totals) {
  const stored = where(ofKind("groups"), { grouping: "catalog" });
  const charted = (rows) => ({
    ...only(rows[0], "horizon_h", "vectors"),
    ...Object.fromEntries(rows.map((row) => [`error_p${row.percentile}_m`, row.error_m])),
  });
  return stored.length ? stored : groups(totals, "horizon_h").map(charted);
}

function answer(catalog, horizon_h) {
  const measured = catalog.filter((row) => known(row.error_p50_m));
  const main = where(measured, { horizon_h })[0] ?? middle(measured);
  const charted = distinct(ofKind("totals"), "horizon_h");
  return el(
    "section.answer",
    el(
      "p.headline",
      `${capital(whenName(main.horizon_h))}, half of the vectors are within `,
      el("b", show.length(main.error_p50_m)),
      " of their reference. ",
      requirementsSentence(),
    ),
    note(
      where(ofKind("labels"), { scope: "all" }).map((row) => `${row.text} `),
      known(main.trusted_from_m) && `The true median is expected from ${trustedRange(main)}. `,
      truthSentence(main.horizon_h),
    ),
    figureTiles(catalog.filter((row) => row === main || charted.includes(row.horizon_h))),
  );
}

function truthSentence(horizon_h) {
  const rows = where(ofKind("accuracy"), { horizon_h }).filter((row) => known(row.ratio));
  const ratios = `${show.range(column(rows, "ratio"), show.ratio)} times the true ones`;
  const some = `${show.count(sum(rows, "true_vectors"))} of ${counted(
    sum(where(ofKind("accuracy"), { horizon_h }), "vectors"),
    "vector",
  )}`;
  return (
    rows.length > 0 && [
      `Over the ${some} whose truth is known, class medians are `,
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
  const faults = Object.entries({ missed: "missed", no_data: "not checked" })
    .filter(([status]) => having(status))
    .map(([status, words]) => `${some(having(status))} ${words}.`);
  if (faults.length) return el("b.worse", faults.join(" "));
  return el("b.better", total === 1 ? "The requirement is met." : "Every requirement is met.");
}

// Requirements are the whole warehouse's, so a miss shows whichever kind of data is chosen.
function requirementsCard() {
  const rows = rowsOf("requirements");
  const whose = (row) => (row.kind === currentKind().kind ? "" : `. ${kindName(row.kind)}`);
  const without = ({ error_m, without_manoeuvres_m: metres }) =>
    known(metres) && metres !== error_m ? `; ${show.length(metres)} without manoeuvres` : "";
  const whyNot = (row) => {
    const start = `The requirement "${row.requirement}" is not checked: `;
    const noted = rowsOf("warnings").find(({ warning }) => warning.startsWith(start));
    if (!noted) return "No error of this class at this horizon";
    return capital(noted.warning.slice(start.length));
  };
  const figure = (row) =>
    known(row.scale)
      ? `a scale of ${show.number(row.scale)} (${row.scale_direction}, ${show.hours(row.scale_age_h)})`
      : show.length(row.error_m);
  const found = (row) =>
    row.status === "no_data"
      ? whyNot(row)
      : `Found ${figure(row)}; ${show.share(row.share_within)} of ${counted(row.vectors, "vector")} ` +
        `within${known(row.scale) ? " the 95 % bound" : without(row)}${whose(row)}`;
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

function classesCard(rows, accuracy, bar) {
  const [{ horizon_h }] = rows;
  const daily = where(ofKind("daily"), { horizon_h });
  const recent = daily.filter((row) => daysBetween(row.day, daily.at(-1).day) < SPARK_DAYS);
  const spark = (_, row) =>
    sparkline(
      where(recent, only(row, "regime", "edr_group")),
      recent,
      `Daily median of ${groupName(row)}`,
    );
  const columns = [
    ...GROUP_COLUMNS,
    ...figureColumns(rows),
    ...(recent.length ? [["kind", "Daily median", spark]] : []),
  ];
  return el(
    "section.card",
    el("div.heading", el("h2", `By class, ${whenName(horizon_h)}`), bar),
    table("accuracy", rows, columns, accuracy),
    figuresNote(
      rows,
      "EDR rises with drag, and an object counts in each class that it has been in. ",
    ),
  );
}

function behavioursCard(behaviours, horizon) {
  const rows = where(behaviours, horizon);
  const about = [
    "Told from each object's history: passive, manoeuvring now and then, or thrusting. ",
    link("See other groups.", "groups"),
  ];
  const title = `By behaviour, ${whenName(horizon.horizon_h)}`;
  const told = rows.some((row) => row.group !== "unknown");
  return told && card(title, about, groupTable(rows, behaviours));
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
    "Each vector counts once, so objects that are updated often weigh more. Without manoeuvres.",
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
