// Numbers and keys as people read them. Nothing is shown for a value that is null.

const known = (value) => value !== null && value !== undefined && !Number.isNaN(value);
const orBlank = (format) => (value) => (known(value) ? format(value) : "");
const digits = (value, count) => Number(value.toPrecision(count));
const plain = (value) => value.toLocaleString("en-US", { maximumFractionDigits: 12 });
const capital = (text) => text[0].toUpperCase() + text.slice(1);

const show = {
  text: orBlank(String),
  count: orBlank((value) => plain(Math.round(value))),
  number: orBlank((value) => plain(digits(value, 3))),
  ratio: orBlank((value) => value.toFixed(2)),
  hours: orBlank((value) => `${plain(value)} h`),
  day: orBlank((time) => time.slice(0, 10)),
  time: orBlank((time) => `${time.slice(0, 10)} ${time.slice(11, 16)} UTC`),
  words: orBlank((name) => capital(name.replaceAll("_", " "))),
  mix: orBlank((mix) => `${mix}: ${NAMES.mixes[mix]}`),
  range: (values, format) => [...new Set([least(values), most(values)].map(format))].join(" to "),

  length: orBlank((metres) => {
    const value = digits(metres, 3);
    return Math.abs(value) >= 1000 ? `${plain(value / 1000)} km` : `${plain(value)} m`;
  }),

  // A share that is neither none nor all never reads as 0 % or 100 %.
  share: orBlank((share) => {
    const percent = 100 * share;
    if (percent > 0 && percent < 0.05) return "<0.1 %";
    if (percent < 100 && percent >= 99.95) return ">99.9 %";
    return `${plain(Number(percent.toFixed(1)))} %`;
  }),

  change: orBlank((share) => {
    const percent = Number(Math.abs(100 * share).toFixed(Math.abs(share) < 0.1 ? 1 : 0));
    return `${percent ? (share < 0 ? "−" : "+") : ""}${plain(percent)} %`;
  }),

  percentile: orBlank((value) => {
    const suffix = { one: "st", two: "nd", few: "rd", other: "th" };
    const rule = new Intl.PluralRules("en", { type: "ordinal" }).select(value);
    return value === 50 ? "Median" : `${value}${suffix[rule]}`;
  }),
};

const percentileName = (value) =>
  value === 50 ? "Median" : `${show.percentile(value)} percentile`;
const whenName = (hours) => (hours ? `after ${show.hours(hours)}` : "at epoch");
const counted = (count, noun) => `${show.count(count)} ${noun}${count === 1 ? "" : "s"}`;
const groupName = (row) => `${row.regime}, EDR ${row.edr_group}`;
const className = (row) => `${groupName(row)}, mix ${row.mix}`;
const densityTitle = (source) =>
  `${capital(source)} per fit span${source === "updates" ? " (a stand-in for tracks)" : ""}`;
