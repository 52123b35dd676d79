// The frame around the views: navigation, heading, and what must be said of the data shown.

function drawNavigation(current) {
  const entry = ({ name, title }) =>
    el("a", { href: address(name), "aria-current": name === current && "page" }, title);
  const views = Object.entries(VIEWS).map(([name, view]) => ({ name, ...view }));
  const sections = groups(views, "group").map((own) => [el("h2", own[0].group), own.map(entry)]);
  const nav = document.querySelector("nav");
  nav.replaceChildren(...present(sections));
  const shown = nav.querySelector("[aria-current]");
  nav.scrollLeft = shown.offsetLeft - (nav.clientWidth - shown.clientWidth) / 2;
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

function drawView() {
  const { view: name } = readAddress();
  const view = VIEWS[name];
  const labels = view.labels?.() ?? ofKind("labels");
  const aboutCurves = view.group === "Planning" || name === "fits";
  const flagged = labels.filter(
    ({ scope }) => scope === "all" || (aboutCurves && scope === "curves"),
  );
  const run = lastRun();
  const main = document.querySelector("main");
  const data = el(
    "div.data",
    !view.labels && kindChooser(),
    flagged.map((row) => pill("caution", row.label, row.text)),
  );
  const parts = [
    el(
      "header",
      el("h1", view.title),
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
  document.title = `${view.title} · Catalog accuracy`;
  drawNavigation(name);
}

addEventListener("hashchange", () => {
  drawView();
  scrollTo(0, 0);
});
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", drawView);
drawView();
