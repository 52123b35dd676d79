// An object's last weeks: its errors, height, updates and manoeuvres, on one axis of time.

const DIRECTIONS = { radial_m: "Radial", intrack_m: "In-track", crosstrack_m: "Cross-track" };
const DAY_MS = 864e5;

function historyCards({ theory }, errors, days, manoeuvres) {
  const midnight = (row) => Date.parse(show.day(row.epoch));
  const ends = [midnight(days[0]), midnight(days.at(-1)) + DAY_MS];
  const range = ends.map((ms) => new Date(ms).toISOString());
  const time = () => ({ ...axis.days("Epoch (UTC)")(range), range });
  const shapes = manoeuvres.map(manoeuvreBand);
  const overTime = (traces, y, height) => chart(traces, time, y, { shapes, height });

  const kilometres = (row) => row.height_m / 1000;
  const heightTip = (row) => `${show.time(row.epoch)}: ${kilometres(row).toFixed(2)} km`;
  const noon = (row) => `${show.day(row.epoch)}T12:00:00Z`;
  const updatesTip = (row) => `${show.day(row.epoch)}: ${counted(row.updates, "update")}`;
  const bars = { ...BARS, width: 0.7 * DAY_MS };
  const updates = series("", days, noon, "updates", updatesTip, 0, bars);
  const osculating = theory !== "sgp4" && " It is osculating, so it scatters.";
  return [
    errorsCard(errors, overTime, manoeuvres.length > 0),
    beside(
      card(
        "Height",
        ["The semi-major axis less the Earth's equatorial radius.", osculating],
        overTime(
          [series("", days, "epoch", kilometres, heightTip)],
          axis.plain("Height (km)", { tickformat: ",.7~r" }),
          220,
        ),
      ),
      card(
        "Updates",
        "All new vectors of each day, without reissues.",
        overTime([updates], (counts) => axis.whole("Number a day")([0, ...counts]), 220),
        download("object_days", days),
      ),
    ),
  ];
}

const manoeuvreBand = (row) => ({
  type: "rect",
  layer: "below",
  fillcolor: `${GREY}33`,
  line: { width: 1, color: `${GREY}33` },
  ...{ x0: row.earliest, x1: row.latest, yref: "paper", y0: 0, y1: 1 },
});

function errorsCard(all, overTime, anyBands) {
  const title = "Errors through time";
  if (!all.length) {
    return card(title, "None is measured yet: a vector needs later ones to be compared with.");
  }
  const bar = filterBar();
  const rows = narrow(bar, all, "horizon_h");
  const trace = (name, own, key, n, style) => {
    const tip = (row) => `${name}, ${show.time(row.epoch)}: ${show.length(row[key])}`;
    return has(own, key) && series(name, own, "epoch", (row) => Math.abs(row[key]), tip, n, style);
  };
  const [within, across] = [false, true].map((flag) => where(rows, { across_manoeuvre: flag }));
  const traces = [
    trace("Distance", within, "error_m", 0, { ...RINGS, color: GREY, marker: DISTANCE_RING }),
    Object.entries(DIRECTIONS).map(([key, name], n) =>
      trace(name, within, key, n, { mode: "markers", marker: { size: 7 } }),
    ),
    trace("Distance across a manoeuvre", across, "error_m", 4, DOTS),
  ];
  const about = [
    `Of each day's last vector, over the object's last ${NAMES.recentDays} days. `,
    "Sizes are drawn; point at one for its sign. ",
    anyBands && "Each grey band holds a manoeuvre.",
  ];
  const drawn = overTime(traces, axis.length(`Error ${whenName(rows[0].horizon_h)}`), 300);
  return card(title, about, bar, drawn, download("object_errors", all));
}

const DISTANCE_RING = { size: 12, symbol: "circle-open", line: { width: 1.5 } };

function manoeuvresCard(manoeuvres) {
  const signed = orBlank((metres) => `${metres < 0 ? "−" : "+"}${show.length(Math.abs(metres))}`);
  const columns = [
    ["earliest", "After", show.time],
    ["latest", "Before", show.time],
    ["axis_change_m", "Change of semi-major axis", signed],
  ];
  const about = "Those found in these days, each between the epochs of two vectors.";
  const rows = [...manoeuvres].reverse();
  return rows.length > 0 && card("Manoeuvres", about, table("manoeuvres", rows, columns));
}
