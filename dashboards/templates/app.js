// The frame around the views: navigation, heading, and what must be said of the data shown.

function drawNavigation(current) {
  const entry = ({ name, title }) =>
    el("a", { href: address(name), "aria-current": name === current && "page" }, title);
  const views = Object.entries(VIEWS).map(([name, view]) => ({ name, ...view }));
  const listed = views.filter((view) => view.group);
  const sections = groups(listed, "group").map((own) => [el("h2", own[0].group), own.map(entry)]);
  const nav = document.querySelector("nav");
  nav.replaceChildren(...present(sections));
  const shown = nav.querySelector("[aria-current]");
  if (shown) nav.scrollLeft = shown.offsetLeft - (nav.clientWidth - shown.clientWidth) / 2;
}

function kindChooser() {
  const kinds = rowsOf("kinds");
  if (kinds.length < 2) return el("span", kinds[0]?.title);
  const bar = el("div.kinds");
  choose(
    bar,
    "kind",
    "Data",
    kinds.map(({ kind, title }) => [title, kindName(kind)]),
  );
  return bar;
}

const STALE_FROM_DAYS = 3;

// By the reader's clock, so that a page which is no longer redrawn says so.
function dataAge() {
  const epoch = ofKind("newest")[0]?.epoch;
  if (!epoch) return null;
  const days = (Date.now() - Date.parse(`${epoch.slice(0, 16)}Z`)) / 864e5;
  const age = days < 2 ? counted(Math.floor(24 * days), "hour") : counted(Math.floor(days), "day");
  const words = days < 0 ? `Newest data is dated ${show.day(epoch)}` : `Newest data is ${age} old`;
  const tone = days < STALE_FROM_DAYS ? "quiet" : "caution";
  return el("span.age", pill(tone, words, `The newest epoch is ${show.time(epoch)}.`));
}

function drawView() {
  const { view: name } = readAddress();
  const view = VIEWS[name];
  const labels = view.labels?.() ?? ofKind("labels");
  const aboutCurves = view.group === "Planning" || name === "fits";
  const flagged = labels.filter(
    ({ scope }) => scope === "all" || (aboutCurves && scope === "curves"),
  );
  const [run, title] = [lastRun(), view.heading?.() ?? view.title];
  const main = document.querySelector("main");
  const data = el(
    "div.data",
    !view.labels && [kindChooser(), dataAge()],
    flagged.map((row) => pill("caution", row.label, row.text)),
  );
  const parts = [
    el(
      "header",
      el("h1", title),
      el("div.run", `Run ${run.run}, ${show.time(run.finished)}`),
      data,
    ),
    view.about && el("p.lead", view.about),
    view.draw(),
    el(
      "footer",
      [...flagged, ...where(labels, { scope: "high_orbits" })].map((row) =>
        el("p", el("strong", `${row.label}. `), row.text),
      ),
      el("p", `catacc ${run.version}. EDR is the energy dissipation rate, a measure of drag.`),
    ),
  ];
  main.querySelectorAll(".js-plotly-plot").forEach((plot) => Plotly.purge(plot));
  main.replaceChildren(...present(parts));
  main.dataset.view = name;
  document.title = `${title} · Catalog accuracy`;
  drawNavigation(name);
}

addEventListener("hashchange", () => {
  drawView();
  scrollTo(0, 0);
});
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", drawView);
setInterval(() => document.querySelector(".age")?.replaceWith(dataAge()), 60_000);
document.querySelector("nav").before(searchBox());
drawView();
