// The plot of a screening. DATA has an entry for each object, sensor and quantity.

const list = document.getElementById("series");

function draw() {
  const one = DATA[list.selectedIndex];
  if (!one) return;
  const trace = (name, points, y, style, below) => ({
    name, legendgroup: name, x: points.time, y, yaxis: below ? "y2" : "y", ...style,
    showlegend: !below || name === "Limit",
  });
  const dots = { mode: "markers", marker: { color: "#0072B2", size: 4 } };
  const crosses = { mode: "markers", marker: { color: "#D55E00", size: 9, symbol: "x" } };
  const line = (color) => ({ mode: "lines", line: { color, width: 1 } });
  const size = (values) => values.map((value) => value && Math.abs(value));
  Plotly.newPlot("plot", [
    trace("Fit", one.fit, one.fit.fitted, line("#9aa5b1")),
    trace("Passed or not judged", one.passed, one.passed.observed, dots),
    trace("Outlier", one.outliers, one.outliers.observed, crosses),
    trace("Limit", one.fit, one.fit.limit, line("#E69F00"), true),
    trace("Passed or not judged", one.passed, size(one.passed.residual), dots, true),
    trace("Outlier", one.outliers, size(one.outliers.residual), crosses, true),
  ], {
    margin: { t: 30, r: 10 },
    legend: { orientation: "h", y: 1.07 },
    xaxis: { type: "date", anchor: "y2", title: { text: "UTC" } },
    yaxis: { domain: [0.48, 1], tickformat: ",", automargin: true, title: { text: one.above } },
    yaxis2: { domain: [0, 0.42], type: "log", automargin: true, title: { text: one.below } },
  }, { responsive: true, displayModeBar: false });
}

list.addEventListener("change", draw);
draw();
