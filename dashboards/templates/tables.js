// Tables that sort, and that download as CSV.

const FIRST_ROWS = 15;
const LONGEST_UNWRAPPED = 22;
const GROUP_COLUMNS = [
  ["regime", "Regime"],
  ["edr_group", "EDR"],
];

const DATASET_COLUMNS = [
  ...GROUP_COLUMNS,
  ["mix", "Mix"],
  ["horizon_h", "Horizon", show.hours],
  ["percentile", "Percentile", show.percentile],
  ["vectors", "Vectors", show.count],
];

// A column is [key, heading, format]; one with a format holds numbers. The format gets the value
// and the row, and may return nodes. The download holds every field of `all`, shown or not.
function table(name, rows, columns, all = rows) {
  const state = { key: null, descending: false, limit: FIRST_ROWS };
  const holder = el("div.table", { "data-name": name });

  function heading([key, text, format]) {
    const largestFirst = Boolean(format) && key !== "object_id";
    const onclick = () => {
      update({ key, descending: state.key === key ? !state.descending : largestFirst });
      holder.querySelector("[aria-sort] button").focus();
    };
    const order = state.key === key && (state.descending ? "descending" : "ascending");
    const attributes = { scope: "col", "aria-sort": order };
    return el(
      format ? "th.number" : "th",
      attributes,
      el("button", { onclick }, text.replace(/(?<=\d) /, "\u00a0")),
    );
  }

  function cell(row, [key, , format]) {
    return format
      ? el("td.number", format(row[key], row))
      : el(row[key]?.length > LONGEST_UNWRAPPED ? "td.wraps" : "td", row[key]);
  }

  function update(changes) {
    const { key, descending, limit } = Object.assign(state, changes);
    let ordered = key ? sorted(rows, key) : rows;
    if (descending) {
      const blank = ordered.filter((row) => !known(row[key]));
      ordered = [...ordered.filter((row) => known(row[key])).reverse(), ...blank];
    }
    const line = (row) =>
      el(
        "tr",
        columns.map((one) => cell(row, one)),
      );
    const head = el("thead", el("tr", columns.map(heading)));
    const onclick = () => update({ limit: Infinity });
    const more =
      rows.length > limit && el("button", { onclick }, `Show all ${show.count(rows.length)}`);
    holder.replaceChildren(
      el("div.scrolls", el("table", head, el("tbody", ordered.slice(0, limit).map(line)))),
      el("div.actions", more, downloadButton(name, all)),
    );
  }

  update({});
  return holder;
}

function downloadButton(name, rows) {
  function onclick() {
    // The byte order mark tells a spreadsheet that this is UTF-8.
    const file = new Blob(["\ufeff", asCsv(rows)], { type: "text/csv" });
    const href = URL.createObjectURL(file);
    el("a", { href, download: `${name}.csv` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }
  return el("button.download", { onclick, "data-name": name }, "Download CSV");
}

const download = (name, rows) => el("div.actions", downloadButton(name, rows));

function asCsv(rows) {
  const records = rows.map(withOwnKeys);
  const keys = [...new Set(records.flatMap(Object.keys))];
  const header = keys.map((key) => csvField(null, key));
  const lines = [header, ...records.map((row) => keys.map((key) => csvField(key, row[key])))];
  return lines.map((fields) => `${fields.join(",")}\r\n`).join("");
}

// The warehouse's keys, in place of the page's own numbers for kinds and datasets.
function withOwnKeys({ kind, dataset, ...row }) {
  if (known(dataset)) {
    const { kind: own, ...keys } = only(rowsOf("datasets")[dataset], ...DATASET_KEYS);
    return withOwnKeys({ kind: own, ...keys, ...row });
  }
  if (!known(kind)) return row;
  const labels = column(where(rowsOf("labels"), { kind }), "label").join("; ");
  return { ...only(rowsOf("kinds")[kind] ?? {}, "series", "theory", "reference"), ...row, labels };
}

// A spreadsheet would run text that starts like a formula, and read the group 2-4 as a date.
// catacc's readers take the apostrophe off again: see formats/io/formulas.py.
function csvField(key, value) {
  if (typeof value !== "string") return known(value) ? String(value) : "";
  if (key === "edr_group") return value.replace("-", "–");
  const text = /^'*[ \u00a0]*[-=+@\uff1d\uff0b\uff0d\uff20\t\r\n]/.test(value)
    ? `'${value}`
    : value;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
