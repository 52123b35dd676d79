VIEWS.worst = {
  group: "Catalog",
  title: "Worst objects",
  about:
    "The largest median errors in each class, over the vectors that an object had in that class. " +
    "An object stands once, in the class where it has most vectors, and needs five there.",
  draw() {
    if (!ofKind("worst").length) return noErrors();
    const bar = filterBar();
    let worst = narrow(bar, ofKind("worst"), "horizon_h");
    for (const key of ["regime", "edr_group", "behaviour"]) {
      if (has(worst, key)) worst = narrowOrAll(bar, worst, key);
    }
    const rows = worst.map((row) => {
      const [own] = where(ofKind("accuracy"), only(row, "regime", "edr_group", "horizon_h"));
      return {
        ...row,
        times_class: own && suffered(own) ? suffered(row) / suffered(own) : null,
        largest_m: row.with_manoeuvres_max_m ?? row.error_max_m,
        all_vectors: row.vectors + row.manoeuvre_vectors,
      };
    });
    const updates = currentKind().theory === "sgp4";
    const columns = [
      ...objectColumns(rows),
      ...medianColumns(rows),
      ["largest_m", "Largest", show.length],
      ["times_class", "Over class median", orBlank((value) => `${show.number(value)} ×`)],
      ["all_vectors", "Vectors", show.count],
      ["tracks", updates ? "Updates per span" : "Density per span", show.number],
    ];
    const title = `Largest errors ${whenName(rows[0].horizon_h)}`;
    const about = ofKind("members").length > 0 && link("See the worst of any group.", "groups");
    return [bar, card(title, about, table("worst_objects", rows, columns))];
  },
};

const suffered = (row) => row.with_manoeuvres_p50_m ?? row.error_p50_m;

const objectColumns = (rows) => [
  ["object_id", "Object", objectLink],
  ...(has(rows, "object_name") ? [["object_name", "Name"]] : []),
  ...(has(rows, "behaviour") ? [["behaviour", "Behaviour"]] : []),
  ...GROUP_COLUMNS,
];

// The median by which objects are ranked, and the one without manoeuvres where that differs.
function medianColumns(rows) {
  const bold = (value) => el("b", show.length(value));
  if (rows.every((row) => suffered(row) === row.error_p50_m)) {
    return [["error_p50_m", "Median error", bold]];
  }
  return [
    ["with_manoeuvres_p50_m", "Median error", bold],
    ["error_p50_m", "Without manoeuvres", show.length],
  ];
}
