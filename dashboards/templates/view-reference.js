VIEWS.reference = {
  group: "Trust",
  title: "Reference orbits",
  about:
    "Errors are measured against reference orbits made from the catalog's own history. " +
    "This is how good those are.",
  draw: () => [piecesCard(ofKind("pieces")), calibrationCards(ofKind("calibration"))],
};

function piecesCard(rows) {
  const title = "How well the pieces meet";
  if (!rows.length) {
    const why =
      "Errors that were evaluated elsewhere come with none, and a short history gives none.";
    return card(title, null, empty("No reference orbits", why));
  }
  const stitched = has(rows, "overlap_p50");
  const columns = [
    ...GROUP_COLUMNS,
    ["objects", "Objects", show.count],
    ["pieces", "Pieces", show.count],
    ...(stitched ? [["overlap_p50", "Median overlap", show.share]] : []),
    ["abutment_p50_m", stitched ? "Median jump" : "Median gap", show.length],
    ["abutment_p95_m", "95th", show.length],
    ["sigma_p50_m", "Own error", show.length],
    ["manoeuvres", "Manoeuvres", show.count],
  ];
  const how = stitched
    ? "The jump where two pieces abut gives an estimate of the reference's own error, which holds " +
      "best near 50 % overlap."
    : "The refit smooths along an object's element sets, and has a piece for each. The gap is that " +
      "between two pieces before it is closed, and the own error is the smoother's estimate.";
  const about = `${how} Errors near that size say as much about the reference as about the vector.`;
  return card(
    title,
    about,
    table("reference_pieces", sorted(rows, "regime", "edr_group"), columns),
  );
}

function calibrationCards(calibration) {
  if (!calibration.length) {
    const how = [
      "Give ",
      code("catacc assess --truth"),
      " precise orbits of a few objects, such as laser ones.",
    ];
    return card("Against the truth", null, empty("No precise orbit to compare with", how));
  }
  const bar = filterBar();
  const atHorizon = narrow(bar, calibration, "density_source", "horizon_h");
  const rows = sorted(
    narrowOrAll(bar, atHorizon, "regime"),
    "regime",
    "edr_group",
    "mix",
    "tracks_from",
  );
  const span = (from, row) =>
    known(from) ? `${plain(from)} to under ${plain(row.tracks_below)}` : "unknown";
  const columns = [
    ...GROUP_COLUMNS,
    ["mix", "Mix"],
    [
      "tracks_from",
      `${capital(rows[0].density_source)} per span`,
      (from, row) => (from === 0 ? "0" : span(from, row)),
    ],
    ["vectors", "Vectors", show.count],
    ["error_p50_m", "Measured median", show.length],
    ["true_error_p50_m", "True median", show.length],
    ["ratio", "Ratio", (ratio) => el("b", show.ratio(ratio))],
    ["mean_difference_m", "Mean difference", show.length],
  ];
  const about =
    "Measured over true median error, for each class and octave of density. Below the dashed line, " +
    "the reference makes vectors look better than they are. Larger dots have more vectors.";
  const parts = [
    bar,
    calibrationChart(rows),
    differenceNote(rows),
    table("calibration", rows, columns),
  ];
  return [card("Against the truth", about, parts), trueErrorsCard(rows[0].horizon_h)];
}

function trueErrorsCard(horizon_h) {
  const rows = where(ofKind("accuracy"), { horizon_h }).filter((row) => row.true_vectors);
  const columns = [
    ...GROUP_COLUMNS,
    ["vectors", "All vectors", show.count],
    ["error_p50_m", "Their median", show.length],
    ["true_vectors", "Vectors with truth", show.count],
    ...(has(rows, "true_rows_error_p50_m")
      ? [["true_rows_error_p50_m", "Their measured median", show.length]]
      : []),
    ["true_error_p50_m", "Their true median", show.length],
    ["ratio", "Measured over true", (ratio) => el("b", show.ratio(ratio))],
  ];
  return card(
    `True errors ${whenName(horizon_h)}`,
    "The ratio rests on just the vectors with truth, whose median may differ from that of their class.",
    table("true_errors", rows, columns),
  );
}

function calibrationChart(rows) {
  const tip = (row) =>
    `${className(row)}: ${show.ratio(row.ratio)} over ${counted(row.vectors, "vector")}`;
  const largest = most(column(rows, "vectors"));
  const traces = groups(rows, "regime").map((own) => {
    const marker = { size: own.map((row) => 5 + 15 * Math.sqrt(row.vectors / largest)) };
    const n = NAMES.regimes.indexOf(own[0].regime);
    return series(own[0].regime, own, "true_error_p50_m", "ratio", tip, n, { ...DOTS, marker });
  });
  const layout = { shapes: [rule("y", 1)] };
  return chart(traces, axis.length("True median error"), axis.log("Measured over true"), layout);
}

function differenceNote(rows) {
  const total = rows.reduce((found, row) => found + row.mean_difference_m * row.vectors, 0);
  const [paper] = where(rowsOf("paper_differences"), only(rows[0], "horizon_h"));
  return note(
    `Measured and true errors differ by ${show.length(total / sum(rows, "vectors"))} on average.`,
    paper &&
      ` Hejduk (2008) found ${show.length(paper.mean_difference_m)}, for eight calibration satellites.`,
  );
}
