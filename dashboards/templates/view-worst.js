VIEWS.worst = {
  group: "Catalog",
  title: "Worst objects",
  about:
    "Those with the largest median errors in each class. With few vectors, one bad fit or an " +
    "unnoticed manoeuvre is enough to put an object here.",
  draw() {
    if (!ofKind("worst").length) return noErrors();
    const bar = filterBar();
    const atHorizon = narrow(bar, ofKind("worst"), "horizon_h");
    const rows = narrowOrAll(bar, narrowOrAll(bar, atHorizon, "regime"), "edr_group").map((row) => {
      const [own] = where(ofKind("accuracy"), only(row, "regime", "edr_group", "horizon_h"));
      return { ...row, times_class: own?.error_p50_m ? row.error_p50_m / own.error_p50_m : null };
    });
    const updates = ofKind("labels").some((row) => row.about_density);
    const columns = [
      ["object_id", "Object"],
      ...(rows.some((row) => row.object_name) ? [["object_name", "Name"]] : []),
      ["error_p50_m", "Median error", (value) => el("b", show.length(value))],
      ["error_max_m", "Largest", show.length],
      ["times_class", "Over class median", orBlank((value) => `${show.number(value)} ×`)],
      ["regime", "Regime", show.text],
      ["edr_group", "EDR", show.text],
      ["vectors", "Vectors", show.count],
      ["tracks", updates ? "Updates per span" : "Density per span", show.number],
    ];
    const title = `Largest errors ${whenName(rows[0].horizon_h)}`;
    return [bar, card(title, null, table("worst_objects", rows, columns))];
  },
};
