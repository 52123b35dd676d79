// Controls that choose among rows. A choice is kept in the address, and so from view to view.

const FILTERS = {
  density_source: ["Density counts", capital],
  behaviour: ["Behaviour", show.words],
  regime: ["Regime", show.text],
  edr_group: ["EDR group", show.text],
  mix: ["Tracking mix", show.mix],
  horizon_h: ["Horizon", show.hours],
  percentile: ["Percentile", show.percentile],
};
const ALL = "all";
const MOST_BUTTON_LETTERS = 40;

const filterBar = () => el("div.filters");

// Adds a control for [value, text] options to the bar, and returns the value chosen.
function choose(bar, key, label, options, otherwise = options[0][0]) {
  const chosen = options.find(([value]) => String(value) === asked(key))?.[0] ?? otherwise;
  const onchange = (event) => {
    remember({ [key]: event.target.value });
    drawView();
    document.querySelector(`select[name="${key}"], [name="${key}"]:checked`)?.focus();
  };
  const button = ([value, text]) =>
    el(
      "label",
      el("input", { type: "radio", name: key, value, checked: value === chosen }),
      el("span", text),
    );
  const option = ([value, text]) => el("option", { value, selected: value === chosen }, text);
  const few = options.map(([, text]) => `${text}  `).join("").length <= MOST_BUTTON_LETTERS;
  const control = few
    ? el("div.buttons", { onchange }, options.map(button))
    : el("select", { name: key, "aria-label": label, onchange }, options.map(option));
  bar.append(el("fieldset", el("legend", label), control));
  return chosen;
}

// A control for each key in turn, offering what the earlier ones leave. Returns the rows left.
// Unless the reader chose, it takes the first row's class, the middle horizon and the median.
function narrow(bar, rows, ...keys) {
  for (const key of keys) {
    const [label, format] = FILTERS[key];
    const values = distinct(rows, key);
    if (key === "density_source" && values.length === 1) continue;
    const usual = { horizon_h: middle(values), percentile: values.includes(50) ? 50 : values[0] };
    const options = values.map((value) => [value, format(value)]);
    rows = where(rows, { [key]: choose(bar, key, label, options, usual[key] ?? rows[0][key]) });
  }
  return rows;
}

// The same for one key, where all of its values together are the first choice.
function narrowOrAll(bar, rows, key) {
  const [label, format] = FILTERS[key];
  const options = [[ALL, "All"], ...distinct(rows, key).map((value) => [value, format(value)])];
  const chosen = choose(bar, `only_${key}`, label, options);
  return chosen === ALL ? rows : where(rows, { [key]: chosen });
}

// Whether errors across manoeuvres count. Returns the prefix of the columns that are to be shown.
const chooseManoeuvres = (bar) =>
  choose(bar, "manoeuvres", "Errors across manoeuvres", [
    ["", "Without"],
    ["with_manoeuvres_", "With"],
  ]);

function chooseStatistic(bar) {
  const options = [50, 95].map((value) => [value, show.percentile(value)]);
  const percentile = choose(bar, "percentile", "Percentile", options);
  return { key: `error_p${percentile}_m`, name: percentileName(percentile) };
}
