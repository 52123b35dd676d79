// A page may hold hundreds of plots: the first are drawn at once, the rest as they come near.
const DRAWN_AT_ONCE = 12;

function draw(plot) {
  const figure = JSON.parse(plot.firstElementChild.textContent);
  Plotly.newPlot(plot, figure.data, figure.layout, { responsive: true, displayModeBar: false });
}

const approaching = new IntersectionObserver((entries) => {
  for (const entry of entries.filter((one) => one.isIntersecting)) {
    approaching.unobserve(entry.target);
    draw(entry.target);
  }
}, { rootMargin: "800px" });

document.querySelectorAll(".plot").forEach((plot, number) =>
  number < DRAWN_AT_ONCE ? draw(plot) : approaching.observe(plot));
