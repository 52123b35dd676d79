// One object's page. It is reached by a link or a search, and so has no group in the navigation.

VIEWS.object = {
  title: "Object",
  heading: () => listedObject() && objectTitle(listedObject()),
  labels: () => where(rowsOf("labels"), { kind: shownHistory()?.kind }),
  draw() {
    if (!loadedFiles.has("list")) return whileLoading("list");
    const listed = listedObject();
    if (!listed) return noSuchObject();
    if (!loadedFiles.has(listed.bucket)) return whileLoading(listed.bucket);
    const shown = shownHistory();
    if (!shown) return noSuchObject();

    const { run, tables } = loadedFiles.get(listed.bucket);
    const own = (name) =>
      where(unpack(tables[name]), only(shown, "history")).map((row) => ownRow(shown, row));
    const [days, manoeuvres] = [own("days"), own("manoeuvres")];
    const bar = filterBar();
    const kinds = objectHistories().map((one) => [one.title, one.title]);
    if (kinds.length > 1) choose(bar, "kind", "Data", kinds, shown.title);
    return [
      run !== lastRun().run && note(`This object's data is of run ${run}. Reload the page.`),
      bar,
      factsCard(shown, own("labels"), days),
      expectedTiles(shown.object),
      beside(expectedCard(shown, own("ages")), measuredCard(shown)),
      days.length ? historyCards(shown.object, own("errors"), days, manoeuvres) : noHistory(),
      manoeuvresCard(manoeuvres),
    ];
  },
};

const objectLink = (id) => link(id, "object", { id });

const listedObject = () =>
  loadedFiles.has("list") ? listedObjects().find((row) => row.object_id === asked("id")) : null;

// The object in each series and theory that has it, with the largest kind of data first.
function objectHistories() {
  const bucket = loadedFiles.get(listedObject()?.bucket);
  const histories = unpack(bucket?.tables.objects ?? {}).flatMap((object, history) => {
    if (object.object_id !== asked("id")) return [];
    const [kind] = where(rowsOf("kinds"), only(object, "series", "theory"));
    const title = kind?.title ?? `${object.theory} ${object.series}`;
    return { object, history, kind: kind?.kind, title };
  });
  return sorted(histories, "kind");
}

function shownHistory() {
  const histories = objectHistories();
  return histories.find((one) => one.kind === currentKind()?.kind) ?? histories[0];
}

// With the warehouse's keys in place of the file's own, for a download.
function ownRow({ object, kind }, row) {
  const keyed = { kind, object_id: object.object_id, ...row };
  delete keyed.history;
  return keyed;
}

function whileLoading(name) {
  const waiting = el("p.note", { "aria-busy": "true" }, "Loading…");
  const missing = () =>
    empty(
      "This object's data could not be loaded",
      "Reload the page. If it is a copy, it needs the folder ",
      code("objects"),
      " beside it, as in the warehouse's ",
      code("dashboard"),
      ".",
    );
  load(name).then((came) => {
    if (waiting.isConnected) return came ? drawView() : waiting.replaceWith(missing());
  });
  return waiting;
}

const noSuchObject = () =>
  el(
    "div.empty",
    el("strong", asked("id") ? `There is no object ${asked("id")}` : "No object is chosen"),
    el("p", "Search for one by its number or name."),
  );

const noHistory = () =>
  el(
    "div.empty",
    el("strong", "No vector of this object is stored"),
    el("p", "Its errors were evaluated elsewhere, so it has no history to draw."),
  );

function factsCard({ object, title }, labels, days) {
  const stated = (text) => (["unknown", "other"].includes(text) ? null : text);
  const facts = [
    ["Class", groupName(object)],
    ["Behaviour", stated(object.behaviour)],
    ["Type", stated(object.object_type)],
    ["Constellation", stated(object.constellation)],
    ["Owner", object.owner],
    ["Size", object.size],
    ...labels.map((row) => [row.label, row.value]),
    ["Vectors", object.vectors > 0 && show.count(object.vectors)],
    ["Latest orbit", show.time(object.newest_epoch ?? days.at(-1)?.epoch)],
    ["Manoeuvres", show.count(object.manoeuvres)],
    ["Got worse", worseVerdict(object)],
  ];
  const fact = ([name, value]) => value && el("div", el("dt", name), el("dd", value));
  return el("section.card", el("p.about", title), el("dl.facts", facts.map(fact)));
}

function worseVerdict({ worse, change_ratio }) {
  if (!known(worse)) return "Not tested";
  return worse ? el("span.worse", `Yes, ${show.number(change_ratio)} ×`) : "No sign of it";
}

const expectedAges = (object) =>
  NAMES.agesH
    .map((horizon_h) => ({
      horizon_h,
      expected_p50_m: object[`expected_p50_${horizon_h}h_m`],
      expected_p95_m: object[`expected_p95_${horizon_h}h_m`],
    }))
    .filter((row) => known(row.expected_p50_m));

function expectedTiles(object) {
  const one = (row) =>
    tile(
      `Expected error ${whenName(row.horizon_h)}`,
      show.length(row.expected_p50_m),
      el("div.line", el("span", "95 % within"), el("b", show.length(row.expected_p95_m))),
    );
  const rows = expectedAges(object).filter((row) => [0, 24, 72, 168].includes(row.horizon_h));
  const meaning = note(
    "These are medians of the distance from the reference orbit, manoeuvres included. ",
    object.theory === "sgp4" && "Element sets share errors that it cannot see, so expect more.",
  );
  return rows.length > 0 && [tiles(rows.map(one)), meaning];
}

function expectedCard(shown, ages) {
  const [title, rows] = ["Uncertainty of the latest orbit", expectedAges(shown.object)];
  if (!rows.length) return card(title, "None is stored. It takes some days of measured errors.");
  const trace = (name, own, key, n, style) => {
    const tip = (row) => `${name} ${whenName(row.horizon_h)}: ${show.length(row[key])}`;
    return has(own, key) && series(name, own, "horizon_h", key, tip, n, style);
  };
  const traces = [
    trace("Expected median", rows, "expected_p50_m", 0, LINE),
    trace("Expected 95th percentile", rows, "expected_p95_m", 1, LINE),
    trace("Its recent median", ages, "error_p50_m", 0, DOTS),
    trace("That of its class and behaviour", ages, "class_p50_m", 2, { ...DOTS, color: GREY }),
  ];
  const ageH = 24 * daysBetween(shown.object.newest_epoch, new Date(Date.now()).toISOString());
  const charted = ageH >= 0 && ageH <= rows.at(-1).horizon_h;
  const now = charted
    ? "The dashed line is now, by your clock."
    : ageH > 0 && `It is ${counted(Math.floor(ageH / 24), "day")} old, past this chart's end.`;
  const x = axis.plain("Age (hours after epoch)", { dtick: 24 });
  const shapes = charted ? [rule("x", ageH)] : [];
  const measured = (row) => where(ages, only(row, "horizon_h"))[0];
  const all = rows.map((row) => ownRow(shown, { ...measured(row), ...row }));
  return card(
    title,
    now,
    chart(traces, x, axis.length("Position error"), { shapes, height: 260 }),
    download("expected_errors", all),
  );
}

function measuredCard(shown) {
  const classes = where(rowsOf("accuracy"), { kind: shown.kind });
  const ofClass = where(classes, only(shown.object, "regime", "edr_group"));
  const atHorizon = (horizon_h) => {
    const figure = (name) => shown.object[`${name}_${String(horizon_h).replace(".", "_")}h_m`];
    return ownRow(shown, {
      horizon_h,
      error_p50_m: figure("error_p50"),
      error_p95_m: figure("error_p95"),
      with_manoeuvres_p50_m: figure("with_manoeuvres_p50"),
      class_p50_m: where(ofClass, { horizon_h })[0]?.error_p50_m,
    });
  };
  const rows = distinct(classes, "horizon_h").map(atHorizon);
  const columns = [
    ["horizon_h", "Horizon", show.hours],
    ["error_p50_m", "Median", (value) => el("b", show.length(value))],
    ["error_p95_m", "95th", show.length],
    ["class_p50_m", "Its class's median", show.length],
  ];
  if (rows.some((row) => suffered(row) !== row.error_p50_m)) {
    columns.push(["with_manoeuvres_p50_m", "Median with manoeuvres", show.length]);
  }
  const title = "Measured error";
  if (!rows.some((row) => known(suffered(row)))) return card(title, "None is stored.");
  const about = "Over its whole history. Only “with manoeuvres” takes in the errors across one.";
  return card(title, about, table("object_accuracy", rows, columns));
}
