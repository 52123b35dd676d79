VIEWS.sites = {
  group: "Planning",
  title: "New sensors",
  about: "What one more sensor would gain at each place, and the set that gains most together.",
  labels: () => [],
  draw() {
    const rows = rowsOf("sites");
    if (!rows.length) return noSites();
    const [search] = rowsOf("site_search");
    const level = (name) => where(rows, { level: name });
    const bar = filterBar();
    const kinds = distinct(level("candidate"), "sensor_kind").map((one) => [one, capital(one)]);
    const kind = kinds.length > 1 ? choose(bar, "sensor", "New sensor", kinds) : kinds[0][0];
    const candidates = where(level("candidate"), { sensor_kind: kind });
    const onGround = level("network").filter((row) => known(row.lat_deg));
    return [
      note(
        search.saved < lastRun().finished && [pill("caution", "Older than the last run"), " "],
        `Searched ${show.time(search.saved)}, for the scenario ${search.scenario}. ${search.basis}`,
      ),
      card(
        `The gain of one more ${kind}`,
        `The gain is ${search.goal}. A lost object counts as a miss.`,
        kinds.length > 1 && bar,
        worldMap(onGround, candidates, level("chosen")),
        note(
          `Settings of the new ${kind}: ${distinct(candidates, "properties").join("; or ")}. `,
          "Coasts are from Natural Earth.",
        ),
      ),
      sitesCard("Chosen", "Each gain is given the choices above it.", "chosen", level("chosen")),
      sitesCard("Each site alone", "Neighbours' gains do not add up.", "candidates", candidates),
    ];
  },
};

const showGain = (share) => `${(100 * share).toFixed(2)} %`;

function noSites() {
  const damaged = rowsOf("site_search")[0]?.damaged;
  return empty(
    damaged ? `The file ${damaged} cannot be read` : "No search for sites yet",
    "Run ",
    code("catacc plan default --place radar --count 3"),
    ", and a map of the result appears here.",
  );
}

function sitesCard(title, about, name, rows) {
  if (!rows.length) return card(title, "No site within the budget gains anything.");
  const columns = [
    ["rank", "Rank"],
    ["sensor", "Sensor"],
    ["lat_deg", "Latitude (°)", show.text],
    ["lon_deg", "Longitude (°)", show.text],
    has(rows, "cost") && ["cost", "Cost", show.number],
    ["gain", "Gain", (gain) => el("b", showGain(gain))],
    name === "chosen" && ["total_gain", "Together", showGain],
    ["gain_sigma", "Sampling noise", showGain],
    ["error_m", "Error", (error_m) => show.length(error_m) || "Lost"],
    has(rows, "share_meeting") && ["share_meeting", "Within the limit", show.share],
    ["untracked_share", "Untracked", show.share],
  ];
  return card(title, about, table(`sites_${name}`, rows, columns.filter(Boolean)));
}

// On plain axes, because Plotly's own maps fetch their coasts from the network.
function worldMap(network, candidates, chosen) {
  const east = (row) => (row.lon_deg > 180 ? row.lon_deg - 360 : row.lon_deg);
  const dots = (name, rows, tip, color, marker, more) =>
    series(name, rows, east, "lat_deg", tip, 0, { mode: "markers", color, marker, ...more });
  const corners = groups(rowsOf("land"), "ring").flatMap((ring) => [...ring, {}]);
  const land = series("", corners, "lon_deg", "lat_deg", null, 0, {
    ...LINE,
    fill: "toself",
    fillcolor: themed("grid"),
    line: { color: GREY, width: 0.5 },
  });
  const scale = innerWidth < 700 ? 0.5 : 1;
  const gainOf = (row) => `${row.sensor}: ${showGain(row.gain)}`;
  const gains = dots("", candidates, gainOf, GREY, {
    size: 16 * scale,
    color: column(candidates, "gain"),
    colorscale: "Viridis",
    colorbar: {
      ...{ orientation: "h", thickness: 10, len: 0.6, y: 1, yanchor: "bottom", outlinewidth: 0 },
      ...{ title: { text: "Gain", side: "top" }, tickformat: ".1%", nticks: 5 },
    },
  });
  const symbols = { radar: "triangle-up", telescope: "diamond", fence: "square" };
  const sensors = groups(network, "sensor_kind").map((own) =>
    dots(`Present ${own[0].sensor_kind}s`, own, (row) => row.sensor, themed("ink"), {
      symbol: symbols[own[0].sensor_kind],
      size: 5 + 6 * scale,
      line: { color: themed("card"), width: 1 },
    }),
  );
  const ring = { symbol: "circle-open", size: 26 * scale, line: { width: 3 } };
  const picks = dots("Chosen", chosen, (row) => row.sensor, themed("bad"), ring, {
    mode: "markers+text",
    text: column(chosen, "rank"),
    textposition: "top right",
    textfont: { color: themed("bad"), size: 15, weight: 700 },
  });
  const degrees = (dtick) => ({ dtick, ticksuffix: "°", showgrid: false, constrain: "domain" });
  const width = document.querySelector("main").clientWidth;
  return chart(
    [land, gains, sensors, chosen.length > 0 && picks],
    axis.plain("Longitude", { ...degrees(60), range: [-184, 184] }),
    axis.plain("Latitude", { ...degrees(30), range: [-90, 90], scaleanchor: "x" }),
    { height: Math.round(0.44 * width) + 100 },
  );
}
