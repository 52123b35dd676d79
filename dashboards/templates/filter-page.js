// The plots of a filter run. DATA has an entry for each object.

const list = document.getElementById("object");
const panels = document.getElementById("panels");

function shade([name, start, end]) {
  return {
    type: "rect", x0: start, x1: end, y0: 0, y1: 1, yref: "paper", layer: "below",
    fillcolor: "rgba(213, 94, 0, 0.15)", line: { color: "rgba(213, 94, 0, 0.4)", width: 1 },
    label: { text: name, textposition: "top center", font: { size: 11 } },
  };
}

function draw() {
  const one = DATA[list.selectedIndex];
  if (!one) return;
  document.getElementById("summary").textContent = one.summary;
  panels.querySelectorAll(".plot").forEach((plot) => Plotly.purge(plot));
  panels.replaceChildren();
  const [first, last] = one.span;
  const margin = Math.max((last - first) / 50, 60000);
  for (const panel of one.panels) {
    panels.appendChild(document.createElement("h2")).textContent = panel.title;
    const plot = panels.appendChild(document.createElement("div"));
    plot.className = "plot";
    Plotly.newPlot(plot, panel.traces, {
      margin: { t: 30, r: 10, b: 40, l: 70 },
      showlegend: true,
      legend: { orientation: "h", y: 1, yanchor: "bottom", traceorder: "normal" },
      xaxis: { type: "date", range: [first - margin, last + margin].map((ms) => new Date(ms).toISOString()) },
      yaxis: { ...panel.axis, exponentformat: "e" },
      shapes: one.events.map(shade),
    }, { responsive: true, displayModeBar: false });
  }
}

list.addEventListener("change", draw);
draw();
