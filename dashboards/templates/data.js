// The tables in the page, and what the reader has chosen, which is kept in the address.

const VIEWS = {};
const unpacked = new Map();

function rowsOf(name) {
  if (!unpacked.has(name)) {
    unpacked.set(name, unpack(JSON.parse(document.getElementById(`table-${name}`).textContent)));
  }
  return unpacked.get(name);
}

// The rows of a table that is stored by column.
function unpack(packed) {
  const valuesOf = (stored) => {
    if (stored.type) return binaryColumn(stored);
    return stored.codes ? stored.codes.map((code) => stored.levels[code] ?? null) : stored;
  };
  const columns = Object.entries(packed).map(([key, stored]) => [key, valuesOf(stored)]);
  const row = (_, n) => Object.fromEntries(columns.map(([key, values]) => [key, values[n]]));
  return (columns[0]?.[1] ?? []).map(row);
}

function readAddress() {
  const [view, query] = location.hash.slice(1).split("?");
  return {
    view: Object.hasOwn(VIEWS, view) ? view : "overview",
    asked: new URLSearchParams(query),
  };
}

const asked = (key) => readAddress().asked.get(key);

// The address of a view, with the choices made so far and some more.
function address(view, choices = {}) {
  const query = readAddress().asked;
  if (view !== "object") query.delete("id");
  for (const [key, value] of Object.entries(choices)) query.set(key, value);
  return `#${view}${String(query) && "?"}${query}`;
}

const remember = (choices) => history.replaceState(null, "", address(readAddress().view, choices));

// A kind's number may change from run to run, so an address holds its title.
const currentKind = () =>
  rowsOf("kinds").find((kind) => kind.title === asked("kind")) ?? rowsOf("kinds")[0];
const ofKind = (name) => where(rowsOf(name), { kind: currentKind()?.kind });
const lastRun = () => rowsOf("runs")[0];

// A kind's title with its labels, for wherever several kinds are shown together.
function kindName(kind) {
  const labels = where(rowsOf("labels"), { kind });
  const title = rowsOf("kinds")[kind]?.title ?? "";
  const unsaid = where(labels, { scope: "all" }).map((row) => row.label.toLowerCase());
  return [title, ...unsaid.filter((label) => !title.includes(label))].join("; ");
}

function where(rows, values) {
  const wanted = Object.entries(values);
  return rows.filter((row) => wanted.every(([key, value]) => row[key] === value));
}

const only = (row, ...keys) => Object.fromEntries(keys.map((key) => [key, row[key]]));
const column = (rows, key) => rows.map((row) => row[key]);
const sum = (rows, key) => rows.reduce((total, row) => total + row[key], 0);
const least = (values) => values.reduce((one, other) => Math.min(one, other), Infinity);
const most = (values) => values.reduce((one, other) => Math.max(one, other), -Infinity);
const middle = (values) => values[Math.floor(values.length / 2)];

const daysBetween = (first, last) => (Date.parse(last) - Date.parse(first)) / 864e5;

function compare(key, one, other) {
  const { regimes, edrGroups, behaviours } = NAMES;
  const order = { regime: regimes, edr_group: edrGroups, behaviour: behaviours }[key];
  if (!known(one) || !known(other)) return known(other) - known(one);
  if (order) return order.indexOf(one) - order.indexOf(other);
  return typeof one === "string" ? one.localeCompare(other, "en", { numeric: true }) : one - other;
}

const sorted = (rows, ...keys) =>
  [...rows].sort((one, other) =>
    keys.reduce((found, key) => found || compare(key, one[key], other[key]), 0),
  );

const distinct = (rows, key) =>
  [...new Set(column(rows, key))].sort((one, other) => compare(key, one, other));

// The rows that share some keys, in the order in which they first come.
function groups(rows, ...keys) {
  const found = new Map();
  for (const row of rows) {
    const name = JSON.stringify(keys.map((key) => row[key]));
    if (!found.has(name)) found.set(name, []);
    found.get(name).push(row);
  }
  return [...found.values()];
}

const byGroup = (rows) => groups(sorted(rows, "regime", "edr_group"), "regime", "edr_group");
