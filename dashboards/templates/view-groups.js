VIEWS.groups = {
  group: "Catalog",
  title: "Groups",
  about: "Accuracy by behaviour, type, constellation, height and your own labels.",
  draw() {
    const all = ofKind("groups").filter((row) => row.grouping !== "catalog");
    if (!all.length) return ofKind("accuracy").length ? noGroups() : noErrors();
    const bar = filterBar();
    const held = distinct(all, "grouping");
    const groupings = new Set([...NAMES.groupings.filter((name) => held.includes(name)), ...held]);
    const named = [...groupings].map((name) => [name, groupingName(name)]);
    const grouping = choose(bar, "grouping", "Grouping", named);
    const inGrouping = where(all, { grouping });
    const names = [...new Set(column(inGrouping, "group"))];
    const options = [["", "All"], ...names.map((name) => [name, name])];
    const group = choose(bar, "group", "Group", options);
    const rows = narrow(bar, group ? where(inGrouping, { group }) : inGrouping, "horizon_h");
    const title = `By ${grouping}, ${whenName(rows[0].horizon_h)}`;
    if (group) return [bar, figureTiles(where(inGrouping, { group })), membersCard(rows[0])];
    const parts = [groupTable(rows, inGrouping), figuresNote(rows), groupChart(rows)];
    return [bar, card(title, null, parts)];
  },
};

const MOST_CHARTED_GROUPS = 25;

const groupingName = (name) => (NAMES.groupings.includes(name) ? capital(name) : name);

const noGroups = () =>
  empty("No groups are stored", "The next run of ", code("catacc assess"), " adds them.");

function groupTable(rows, all) {
  const open = (group, row) => link(group, "groups", only(row, "grouping", "group"));
  const columns = [["group", groupingName(rows[0].grouping), open], ...figureColumns(rows)];
  return table("group_accuracy", rows, columns, all);
}

function membersCard(group) {
  const rows = where(ofKind("members"), only(group, "grouping", "group", "horizon_h"));
  const columns = [
    ...objectColumns(rows),
    ...medianColumns(rows),
    ["error_p95_m", "95th, without manoeuvres", show.length],
  ];
  const title = `Worst objects of ${group.group}, ${whenName(group.horizon_h)}`;
  const about = ["Every object, with its labels: ", code('catacc sql "FROM objects"')];
  return rows.length > 0 && card(title, about, table("objects", rows, columns));
}

function groupChart(all) {
  const rows = all.slice(0, MOST_CHARTED_GROUPS);
  const place = (row) => rows.indexOf(row);
  const dots = (name, key, n, style = DOTS) =>
    series(name, rows, key, place, (row) => `${row.group}: ${show.length(row[key])}`, n, style);
  const traces = [
    dots("Median", "error_p50_m", 0),
    anyManoeuvres(rows) && dots("Median with manoeuvres", "with_manoeuvres_p50_m", 2, RINGS),
    dots("95th percentile", "error_p95_m", 1),
  ];
  return rows.length > 1 && dotChart(traces, column(rows, "group"), axis.length("Position error"));
}
