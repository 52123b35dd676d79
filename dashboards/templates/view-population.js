VIEWS.population = {
  group: "Catalog",
  title: "Population",
  about:
    "Objects by orbit regime and by energy dissipation rate (EDR). Higher bins feel more drag.",
  draw() {
    const population = ofKind("population");
    if (!population.length) {
      return empty(
        "No objects yet",
        "Give ",
        code("catacc assess"),
        " some vectors or element sets.",
      );
    }
    const byBin = known(population[0].edr_bin);
    const [key, title] = byBin ? ["edr_bin", "EDR bin"] : ["edr_group", "EDR group"];
    const [total, regimes] = [sum(population, "objects"), distinct(population, "regime")];
    const objects = (values) => sum(where(population, values), "objects");
    const rows = groups(rowsOf("edr_bins"), key).map((bins) => {
      const bin = only(bins[0], key);
      return {
        kind: population[0].kind,
        ...bin,
        ...Object.fromEntries(regimes.map((regime) => [regime, objects({ ...bin, regime })])),
        share: objects(bin) / total,
        paper_share: digits(sum(bins, "paper_share"), 3),
      };
    });
    const regimeTile = (regime) =>
      tile(
        regime,
        show.count(objects({ regime })),
        `${show.share(objects({ regime }) / total)} of objects`,
      );
    const columns = [
      [key, title],
      ...regimes.map((regime) => [regime, regime, show.count]),
      ["share", "Share", show.share],
      ["paper_share", "Hejduk (2008)", show.share],
    ];
    const counting = byBin
      ? "Each object counts once, in the class of its newest vector."
      : "These errors came without vectors, so an object counts in each group in which it has errors.";
    return [
      tiles(regimes.map(regimeTile)),
      beside(
        card(
          `By ${title}`,
          "The catalog of Hejduk (2008), table 1, is that of May 2007.",
          populationChart(rows, regimes, key, title),
        ),
        card("Objects", counting, table("population", rows, columns)),
      ),
    ];
  },
};

function populationChart(rows, regimes, key, title) {
  const total = regimes.reduce((count, regime) => count + sum(rows, regime), 0);
  const name = (row) => String(row[key]);
  const bars = regimes.map((regime) => {
    const tip = (row) => `${regime}, ${title} ${row[key]}: ${counted(row[regime], "object")}`;
    const n = NAMES.regimes.indexOf(regime);
    return series(regime, rows, name, (row) => row[regime] / total, tip, n, BARS);
  });
  const tip = (row) => `Hejduk (2008): ${show.share(row.paper_share)}`;
  const paper = series("Hejduk (2008)", rows, name, "paper_share", tip, 0, paperStyle());
  const x = axis.names(title, rows.map(name));
  return chart([bars, paper], x, axis.share("Objects"), { barmode: "stack", height: 400 });
}
