// The dashboard's scripts are joined into one, so they share their top-level names. Each is linted
// with the names that the others declare: one that none declares, or that two do, is an error.
//
// To add a package without writing its download address into the lock file:
//   npm install --save-dev --save-exact --omit-lockfile-registry-resolved NAME

import { readdirSync, readFileSync } from "node:fs";

import js from "@eslint/js";
import { parse } from "espree";

const FOLDER = "dashboards/templates";
// Pages of their own, which share no names with the dashboard.
const STANDALONE = ["filter-page.js", "screening-page.js"];

const folder = new URL(`${FOLDER}/`, import.meta.url);
const joined = readdirSync(folder).filter(
  (name) => name.endsWith(".js") && !STANDALONE.includes(name),
);

function topLevelNames(script) {
  const { body } = parse(readFileSync(new URL(script, folder), "utf8"), { ecmaVersion: "latest" });
  const declarations = body.flatMap((statement) => statement.declarations ?? statement);
  return declarations.flatMap(({ id }) => (id ? boundNames(id) : []));
}

function boundNames(pattern) {
  if (pattern.type === "Identifier") return [pattern.name];
  const members = pattern.elements ?? pattern.properties.map((property) => property.value);
  return members.flatMap(boundNames);
}

const declared = new Map(joined.map((script) => [script, topLevelNames(script)]));
const readOnly = (names) => Object.fromEntries(names.map((name) => [name, "readonly"]));
// Only the browser's names in use. With all, a mistyped `name`, `top` or `status` would pass.
const BROWSER = readOnly([
  "Blob",
  "URL",
  "URLSearchParams",
  "addEventListener",
  "atob",
  "document",
  "getComputedStyle",
  "history",
  "innerWidth",
  "location",
  "matchMedia",
  "scrollTo",
  "setInterval",
  "setTimeout",
]);

const script = (name, names) => ({
  files: [`${FOLDER}/${name}`],
  languageOptions: { sourceType: "script", globals: { ...BROWSER, ...readOnly(names) } },
  rules: { "no-unused-vars": ["error", { vars: "local", argsIgnorePattern: "^_" }] },
});
const declaredElsewhere = (own) =>
  joined.flatMap((name) => (name === own ? [] : declared.get(name)));

export default [
  js.configs.recommended,
  { files: ["eslint.config.js"], languageOptions: { globals: readOnly(["URL"]) } },
  // The pages' templates define NAMES and DATA, and load Plotly.
  ...joined.map((name) => script(name, ["NAMES", "Plotly", ...declaredElsewhere(name)])),
  ...STANDALONE.map((name) => script(name, ["DATA", "Plotly"])),
];
