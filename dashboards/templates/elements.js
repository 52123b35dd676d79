// The pieces of a view. Text only ever enters the page as text nodes, so it cannot become markup.

const SVG_TAGS = ["svg", "polyline", "circle"];

// el("p.note", { title: "..." }, "text", node, [more]). Children that are false or null are skipped.
function el(selector, ...content) {
  const [tag, ...classes] = selector.split(".");
  const node = SVG_TAGS.includes(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  node.classList.add(...classes);
  const attributes = content[0]?.constructor === Object ? content.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node[name] = value;
    else if (known(value) && value !== false) node.setAttribute(name, value);
  }
  node.append(...present(content));
  return node;
}

const present = (content) => content.flat(Infinity).filter((one) => known(one) && one !== false);

const card = (title, about, ...content) =>
  el("section.card", el("h2", title), about && el("p.about", about), content);
const beside = (...cards) => el("div.beside", cards);
const note = (...content) => el("p.note", content);
const code = (text) => el("code", text);
const link = (text, view, choices) => el("a", { href: address(view, choices) }, text);

const pill = (tone, text, title) => el(`span.pill.${tone}`, { title }, text);

function empty(title, ...wayOut) {
  const cut =
    document.getElementById("cuts") &&
    "Or it is among what the foot of this page says was left off.";
  return el("div.empty", el("strong", title), el("p", wayOut), cut && note(cut));
}

const tile = (label, value, ...more) =>
  el("div.tile", el("div.label", label), el("div.value", value), el("div.more", more));
const tiles = (...each) => el("div.tiles", each);

function verdict(status) {
  const [tone, text] = { met: ["good", "✓ Met"], missed: ["bad", "✕ Missed"] }[status] ?? [];
  return pill(tone ?? "caution", text ?? "⚠ Not checked");
}

// A change of error, which is for the worse when it is a rise.
function trendOf(share) {
  if (!known(share) || Math.abs(share) < 0.0005) return show.change(share);
  return el(share > 0 ? "span.worse" : "span.better", show.change(share));
}

const changeOf = (now, before) => (known(now) && before ? now / before - 1 : null);

// A bar for a value, with a mark where its limit is.
function gauge(value, limit) {
  const width = `width: ${Math.min(100, (70 * value) / limit)}%`;
  return el("div.gauge", el(value > limit ? "div.over" : "div", { style: width }));
}

// Errors from day to day, on a log scale that spans at least a factor of two.
function sparkline(days, period, title) {
  const rows = days.filter((row) => row.error_p50_m > 0);
  if (rows.length < 2) return null;
  const since = (row) => daysBetween(period[0].day, row.day);
  const logs = rows.map((row) => Math.log2(row.error_p50_m));
  const [centre, span] = [(most(logs) + least(logs)) / 2, Math.max(most(logs) - least(logs), 1)];
  const points = rows.map((row, n) => [
    3 + (114 * since(row)) / since(period.at(-1)),
    12 - (18 * (logs[n] - centre)) / span,
  ]);
  const [cx, cy] = points.at(-1);
  return el(
    "svg.spark",
    { viewBox: "0 0 120 24", role: "img", "aria-label": title },
    el("polyline", { points: points.join(" ") }),
    el("circle", { cx, cy, r: 2.2 }),
  );
}

const noErrors = () =>
  empty(
    "No vector has an error yet",
    "Each needs later vectors of the same object to be compared with. Give ",
    code("catacc assess"),
    " more of the catalog's history. ",
    link("See what was left out.", "left-out"),
  );

const noCurves = () =>
  empty(
    "No class has enough points for a curve",
    "A curve needs many different tracking densities, each with enough vectors. More objects or a " +
      "longer history will add them. ",
    link("See what each dataset lacks.", "left-out"),
  );
