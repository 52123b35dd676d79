VIEWS["left-out"] = {
  group: "Trust",
  title: "Left out",
  about: "What is in the input but not in every result, and why.",
  draw: () => [
    reasonsCard(rowsOf("left_out")),
    statusesCard(ofKind("statuses")),
    unfittedCard(ofKind("datasets").filter((row) => row.reason)),
    warningsCard(),
    runsTableCard(rowsOf("runs")),
  ],
};

function reasonsCard(rows) {
  const item = (row) =>
    el("li.reason", el("b", counted(row.amount, row.what.slice(0, -1))), el("span", row.why));
  const about = [
    "Every rejected record, with its file and line: ",
    code('catacc sql "FROM rejected"'),
  ];
  if (!rows.length)
    return empty("Nothing was left out", "Every record was read, and has its errors.");
  return card(
    "In the whole warehouse",
    about,
    el("ul.list", rows.map(item)),
    download("left_out", rows),
  );
}

const statusName = (status) =>
  status === "manoeuvre" ? "Manoeuvre, not measured" : show.words(status);

function statusesCard(statuses) {
  if (!statuses.length) return null;
  const bar = filterBar();
  const held = narrow(bar, statuses, "horizon_h");
  const reasons = distinct(held, "status").filter((status) => status !== "ok");
  const rows = byGroup(held).map((own) => {
    const figures = where(ofKind("accuracy"), only(own[0], "regime", "edr_group", "horizon_h"));
    const across = sum(figures, "manoeuvre_vectors");
    const count = (status) =>
      sum(where(own, { status }), "errors") - (status === "manoeuvre" ? across : 0);
    return {
      ...only(own[0], "regime", "edr_group"),
      vectors: sum(own, "errors"),
      scored: (count("ok") + across) / sum(own, "errors"),
      across,
      ...Object.fromEntries(reasons.map((status) => [`status ${status}`, count(status)])),
    };
  });
  const columns = [
    ...GROUP_COLUMNS,
    ["vectors", "Vectors", show.count],
    ["scored", "Scored", (share) => el("b", show.share(share))],
    ...(sum(rows, "across") ? [["across", "Of those, across a manoeuvre", show.count]] : []),
    ...reasons
      .filter((status) => sum(rows, `status ${status}`))
      .map((status) => [`status ${status}`, statusName(status), show.count]),
  ];
  const about = "Where few are scored, a class's figures may not speak for the rest of it.";
  return card(
    "How many vectors have an error",
    about,
    bar,
    table("statuses", rows, columns, statuses),
  );
}

function unfittedCard(rows) {
  const columns = [...DATASET_COLUMNS, ["reason", "Reason"]];
  const all = rows.map((row) =>
    only(row, ...DATASET_KEYS, "points", "vectors", "objects", "reason", "needs"),
  );
  const about = link("See each one's points, and how much more history it needs.", "curves");
  return (
    rows.length > 0 && card("Datasets without a curve", about, table("unfitted", all, columns))
  );
}

function runsTableCard(rows) {
  const columns = [
    ["run", "Run"],
    ["command", "Command"],
    ["finished", "Finished", show.time],
    ...["records", "added", "already_stored", "rejected"].map((key) => [
      key,
      show.words(key),
      show.count,
    ]),
    ["fitted", "Curves", show.count],
    ["missed", "Missed", show.count],
  ];
  return card("Runs", null, table("runs", rows, columns));
}
