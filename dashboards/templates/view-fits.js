VIEWS.fits = {
  group: "Trust",
  title: "Fit quality",
  about:
    "The figures of Hejduk (2008), “Space Catalogue Accuracy Modeling Simplifications”, for these " +
    "curves. The published values are of 25 million operational vectors of 2006 and 2007.",
  draw() {
    if (!ofKind("comparison").length) return noCurves();
    const bar = filterBar();
    const source = only(narrow(bar, ofKind("comparison"), "density_source")[0], "density_source");
    const own = (name) => where(ofKind(name), source);
    return [
      bar,
      beside(
        comparisonCard(own("comparison"), own("quality")),
        correlationCard(own("correlation"), own("comparison")),
      ),
      beside(qualityCard(own("quality")), fitTypesCard(own("fit_types"))),
      residualsCard(own("residuals")),
      biasCard(own("catalog_bias")),
    ];
  },
};

const hedged = (text, hedge) => text && `${hedge ?? ""} ${text}`.trim();

function comparisonCard(rows, qualities) {
  const format = (value, row) => (row.unit === "share" ? show.share : show.ratio)(value);
  const published = (value, row) => hedged(format(digits(value, 2), row), row.hedge);
  const columns = [
    ["measure", "Measure"],
    ["ours", "Here", format],
    ["paper", "Hejduk (2008)", published],
  ];
  const about = `Over ${counted(sum(qualities, "datasets"), "fitted dataset")}; Hejduk (2008) had 278.`;
  return card("Beside Hejduk (2008)", about, table("comparison", rows, columns));
}

function correlationCard(steps, comparison) {
  const tip = (row) => `${show.share(row.share)} at or below ${show.ratio(row.log_correlation)}`;
  const paper = comparison
    .filter((row) => known(row.share))
    .map((row) => ({ log_correlation: row.paper, share: row.share }));
  const line = { line: { shape: "hv" }, marker: { size: 4 } };
  const traces = [
    series("Here", steps, "log_correlation", "share", tip, 0, line),
    series("Hejduk (2008)", paper, "log_correlation", "share", tip, 0, paperStyle()),
  ];
  const x = axis.plain("Correlation of log error with log density", { range: [-1.03, 1.03] });
  return card(
    "Correlation (figure 2)",
    "Near −1, more tracking reliably means less error.",
    chart(traces, x, axis.share("Datasets at or below"), { height: 270 }),
    download("correlation", steps),
  );
}

function qualityCard(rows) {
  const tip = (row) => `${capital(QUALITIES[row.quality])}: ${counted(row.datasets, "dataset")}`;
  const bars = series("", rows, "quality", "share", tip, 0, BARS);
  return card(
    "Quality (figure 4)",
    "Rated here by a rule, and in Hejduk (2008) by eye, where about 90 % were 2 or 3.",
    chart(
      [bars],
      axis.whole("Quality, from 1 (does not fit) to 4 (good)"),
      axis.share("Datasets"),
      { height: 270 },
    ),
    download("quality", rows),
  );
}

function fitTypesCard(types) {
  const rows = types.map((row) => ({ ...row, fit: show.words(`${row.form}, ${row.method}`) }));
  const both = (key) => (value, row) => [
    el("b", show.share(value)),
    el("span.second", show.share(row[key] && digits(row[key], 2)) || "–"),
  ];
  const columns = [
    ["fit", "Fit type"],
    ["converged", "Converged", both("paper_converged")],
    ["selected", "Selected", both("paper_selected")],
  ];
  const about =
    "Ours in bold, then Hejduk's, whose rates of success are rough. That study had no relative bisquare.";
  return card(
    "Success and selection (figures 5 and 6)",
    about,
    table("fit_types", rows, columns, types),
  );
}

function residualsCard(residuals) {
  const bar = filterBar();
  const weightings = [
    ["plain", "Plain"],
    ["population", "By objects"],
  ];
  const weighted = where(residuals, {
    weighting: choose(bar, "weighting", "Weighting", weightings),
  });
  const fits = ["selected", ...distinct(residuals, "fit").filter((fit) => fit !== "selected")];
  const short = (fit) => show.words(fit.replace("exponential", "exp").replace("relative", "rel."));
  const place = (row) => fits.indexOf(row.fit);
  const one = (within) => {
    const rows = where(weighted, { within });
    const tip = (key) => (row) =>
      `${percentileName(row.over)} over datasets: ${show.length(row[key])}`;
    const ours = groups(rows, "over").map((own, n) =>
      series(show.percentile(own[0].over), own, "residual_m", place, tip("residual_m"), n, DOTS),
    );
    const published = rows.filter((row) => known(row.paper_m));
    const like = published.map((row) =>
      ours.findIndex(({ name }) => name === show.percentile(row.over)),
    );
    const paper = series(
      "Hejduk (2008), in outline",
      published,
      "paper_m",
      place,
      tip("paper_m"),
      0,
      paperStyle(),
    );
    Object.assign(paper.marker, {
      color: like.map(colour),
      symbol: like.map((n) => `${SYMBOLS[n]}-open`),
    });
    const heading = el("h3", `${percentileName(within)} residual of each dataset`);
    return el(
      "div",
      heading,
      dotChart([ours, paper], fits.map(short), axis.length("Residual"), "Fit"),
    );
  };
  const columns = [
    ["within", "Of each dataset", percentileName],
    ["over", "Over datasets", percentileName],
    ["residual_m", "Selected curves", show.length],
    ["paper_m", "Hejduk (2008)", (value, row) => hedged(show.length(value), row.hedge)],
  ];
  const selected = sorted(where(weighted, { fit: "selected" }), "within", "over");
  return card(
    "Residuals (figures 7 and 8)",
    "How far points lie from their curves. The dots are percentiles over datasets.",
    bar,
    beside([50, 90].map(one)),
    table("residuals", selected, columns, residuals),
  );
}

function biasCard(rows) {
  const columns = [
    ["horizon_h", "Horizon", show.hours],
    ["percentile", "Percentile", show.percentile],
    ["observed_mean_m", "Mean of points", show.length],
    ["fitted_mean_m", "Mean of curves", show.length],
    ["total_bias", "Bias", show.change],
    ["biased_datasets", "Biased datasets", (count, row) => `${count} of ${row.datasets}`],
  ];
  const about =
    "What using the curves in place of their points does to the classes that have one. Hejduk (2008) left " +
    "this for later work. A robust curve ignores wild points, which shows as a negative bias.";
  return card("Bias", about, table("catalog_bias", rows, columns));
}
