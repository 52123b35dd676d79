// Charts, drawn by Plotly once it has loaded and the view is in the page.

// Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9"];
const SYMBOLS = ["circle", "diamond", "square", "triangle-up", "x", "cross", "star"];
const GREY = "#8794a1";
const STEPS_BY_DECADES = [
  [3.2, [1]],
  [2, [1, 3]],
  [1.2, [1, 2, 5]],
  [0, [1, 1.5, 2, 3, 5, 7]],
];

const plotlyLoaded = new Promise((resolve) => addEventListener("DOMContentLoaded", resolve));
const themed = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();
const colour = (n) => COLOURS[n % COLOURS.length];

// Plotly reads some HTML in its labels.
const literal = (text) =>
  text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

// A trace through rows. `tip` says what a row is; `n` picks a colour and a symbol.
function series(name, rows, x, y, tip, n = 0, style = {}) {
  const values = (key) => (typeof key === "string" ? column(rows, key) : rows.map(key));
  const color = style.color ?? colour(n);
  return {
    name,
    x: values(x),
    y: values(y),
    hovertext: tip ? rows.map((row) => literal(tip(row))) : [],
    hoverinfo: tip ? "text" : "skip",
    mode: "lines+markers",
    ...style,
    line: { color, width: 2, ...style.line },
    marker: { color, symbol: SYMBOLS[n % SYMBOLS.length], size: 6, ...style.marker },
  };
}

const DOTS = { mode: "markers", marker: { size: 9 } };
const RINGS = { mode: "markers", marker: { size: 14, symbol: "circle-open", line: { width: 2 } } };
const LINE = { mode: "lines" };
const BARS = { type: "bar", width: 0.6 };
const PAPER = { mode: "markers", marker: { size: 11, symbol: "diamond-open", line: { width: 2 } } };
const paperStyle = () => ({ ...PAPER, color: themed("ink"), cliponaxis: false });

// An axis is a function of the values along it.
const axis = {
  plain: (title, more) => () => ({ title, ...more }),
  share: (title, more) =>
    axis.plain(`${title} (%)`, { tickformat: ".0%", rangemode: "tozero", ...more }),
  whole: (title) => (values) => ({ title, tickformat: ",d", dtick: wholeStep(values) }),
  days: (title) => (values) => {
    const step = wholeStep(
      values.map((day) => Date.parse(day) / 864e5),
      5,
    );
    return {
      title,
      type: "date",
      tickformat: "%-d %b<br>%Y",
      dtick: 864e5 * step,
      showgrid: false,
    };
  },
  names: (title, names) => () => ({
    title,
    type: "category",
    categoryarray: names,
    showgrid: false,
  }),
  log:
    (title, format = show.number) =>
    (values) =>
      logAxis(title, values, format),
  length: (title) => axis.log(title, show.length),
};

const wholeStep = (values, ticks = 8) =>
  Math.max(1, Math.ceil((most(values) - least(values)) / ticks));

function logAxis(title, values, format) {
  const logs = values.filter((value) => value > 0).map(Math.log10);
  if (!logs.length) return { title, tickvals: [0], ticktext: [format(0)] };
  const room = Math.max(0.05 * (most(logs) - least(logs)), (0.5 - most(logs) + least(logs)) / 2);
  const [low, high] = [least(logs) - room, most(logs) + room];
  const [, steps] = STEPS_BY_DECADES.find(([decades]) => high - low > decades);
  const tickvals = [];
  for (let power = Math.floor(low); power <= high; power += Math.ceil((high - low) / 8)) {
    tickvals.push(...steps.map((step) => step * 10 ** power));
  }
  const ticktext = tickvals.map(format);
  return { title: `${title}, log scale`, type: "log", range: [low, high], tickvals, ticktext };
}

// A dashed line across a chart, at a value of the axis "x" or "y".
function rule(along, value) {
  const across = along === "x" ? "y" : "x";
  return {
    type: "line",
    line: { color: GREY, width: 1.5, dash: "dash" },
    layer: "below",
    ...{ [`${along}0`]: value, [`${along}1`]: value },
    ...{ [`${across}ref`]: "paper", [`${across}0`]: 0, [`${across}1`]: 1 },
  };
}

// Of a trace that has a `reach`, only those of its values widen the axes.
function chart(traces, x, y, { height = 320, ...layout } = {}) {
  const data = present(traces);
  const axes = Object.entries({ x, y }).map(([name, make]) => {
    const values = data.flatMap((trace) => (trace.reach ?? trace)[name] ?? []);
    const marks = (layout.shapes ?? []).filter((shape) => !shape[`${name}ref`]);
    const { title, ...own } = make([...values, ...column(marks, `${name}0`)]);
    const lines = { gridcolor: themed("grid"), zeroline: false, ticklabelstandoff: 6 };
    const text = { text: title, standoff: 10, font: { size: 12 } };
    return { title: text, automargin: true, fixedrange: true, ...lines, ...own };
  });
  const about = `${axes[1].title.text} against ${axes[0].title.text}`;
  const plot = el("div.plot", { style: `height: ${height}px`, role: "img", "aria-label": about });
  plotlyLoaded.then(() => plot.isConnected && draw(plot, data, axes, layout));
  return el("figure", legend(plot, data), plot);
}

function draw(plot, data, [xaxis, yaxis], layout) {
  const font = { family: getComputedStyle(document.body).fontFamily, size: 12 };
  const tip = {
    bgcolor: themed("card"),
    bordercolor: GREY,
    font: { ...font, color: themed("ink") },
  };
  const usual = {
    font: { ...font, color: themed("muted") },
    margin: { l: 10, r: 16, t: 8, b: 10 },
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    showlegend: false,
    hovermode: "closest",
    hoverlabel: tip,
    dragmode: false,
  };
  const config = { responsive: true, displayModeBar: false };
  Plotly.newPlot(plot, data, { ...usual, xaxis, yaxis, ...layout }, config);
}

// A chart keeps the size at which it was drawn, so each is drawn again at the paper's width.
function layOutForPaper(printing) {
  document.documentElement.classList.toggle("printing", printing);
  const colours = { "xaxis.gridcolor": themed("grid"), "yaxis.gridcolor": themed("grid") };
  for (const plot of document.querySelectorAll("figure > .js-plotly-plot")) {
    const size = printing ? { width: plot.clientWidth } : { width: null, autosize: true };
    Plotly.relayout(plot, { ...size, ...colours, "font.color": themed("muted") });
  }
}
addEventListener("beforeprint", () => layOutForPaper(true));
addEventListener("afterprint", () => layOutForPaper(false));

// Ours and not Plotly's, as it wraps on a phone and takes names as text. A click hides a trace.
function legend(plot, data) {
  const named = data.filter((trace) => trace.name);
  const entry = (trace) => {
    function onclick() {
      const visible = button.getAttribute("aria-pressed") !== "true";
      button.setAttribute("aria-pressed", visible);
      const along = (one) => one === trace || (one.legendgroup && one.legendgroup === trace.name);
      Plotly.restyle(
        plot,
        { visible },
        [...data.keys()].filter((n) => along(data[n])),
      );
    }
    const drawn = trace.mode === "lines" && !trace.fill && (trace.line.dash ?? "solid");
    const shape = trace.type ?? (trace.fill ? "bar" : drawn || [trace.marker.symbol].flat()[0]);
    const key = el(`i.${shape}`, { style: `color: ${trace.fillcolor ?? trace.line.color}` });
    const button = el("button", { onclick, "aria-pressed": "true" }, key, trace.name);
    return button;
  };
  return named.length > 0 && el("div.legend", named.map(entry));
}

// Dots on a row for each name, which suits long names and narrow screens. Traces give the row's
// number as `y`.
function dotChart(traces, names, x, title, layout = {}) {
  const short = (name) => literal(name.length > 26 ? `${name.slice(0, 25)}…` : name);
  const rows = axis.plain(title, {
    tickvals: names.map((_, n) => n),
    ticktext: names.map(short),
    range: [names.length - 0.5, -0.5],
  });
  return chart(traces, x, rows, { height: Math.max(170, 70 + 25 * names.length), ...layout });
}
