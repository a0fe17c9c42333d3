// The tables of a series: its statistics, and every result of every specimen.

import { h } from "../dom.js";
import { sizeOf, titled } from "../format.js";
import { resultValue } from "../parts/findings.js";
import { t } from "../words.js";

/**
 * @typedef {object} Specimen
 * @property {string} label
 * @property {string} [run]
 * @property {string} [file]
 * @property {string} [failure_mode]
 * @property {(import("./types.js").Result & {reported: boolean})[]} results
 * @typedef {{headings: string[], numeric: boolean[], rows: string[][], kinds: string[]}} Grid
 */

/** To the specimen's own page, evaluated alike. @param {Specimen} specimen @param {string} choices */
function link({ label, run, file }, choices) {
  const page = file ? `#/file/${file}` : `#/run/${encodeURIComponent(run ?? "")}`;
  return h("a", { href: choices ? `${page}?${choices}` : page }, label);
}

/** @param {string} kind @param {HTMLElement[]} heads @param {HTMLElement[]} rows */
const table = (kind, heads, rows) =>
  h(
    ".scroll",
    { tabindex: 0 },
    h(`table.${kind}`, null, h("thead", null, h("tr", null, heads)), h("tbody", null, rows)),
  );

/** As the report has it, with each specimen's failure mode. @param {Grid} grid @param {Specimen[]} specimens @param {string} choices */
export function seriesTable({ headings, numeric, rows, kinds }, specimens, choices) {
  const figures = numeric.lastIndexOf(true) + 1;
  const heads = headings.slice(0, figures).map((heading, at) => h(at ? "th.number" : "th", null, heading));
  const body = rows.map((cells, index) => {
    const specimen = specimens.find(({ label }) => kinds[index] === "specimen" && label === cells[0]);
    const remarks = [...cells.slice(figures), specimen?.failure_mode].filter(Boolean);
    return h(
      `tr.${kinds[index]}-row`,
      null,
      h("th", { scope: "row" }, specimen ? link(specimen, choices) : cells[0]),
      cells.slice(1, figures).map((cell) => h("td.number", null, cell)),
      h("td.words", null, remarks.join(" · ")),
    );
  });
  return table("series", [...heads, h("th", null, t("Remarks"))], body);
}

/** The label counts, since it may say where the result was read. @param {import("./types.js").Result} result */
const kindOf = ({ name, label, unit }) => `${name} ${label} ${unit}`;

/**
 * A row's values with one number of decimals: the most that any has, up to four digits of the largest.
 * @param {(import("./types.js").Result | undefined)[]} row all shown in one unit
 */
function aligned(row) {
  const texts = row.map(resultValue);
  const values = row.map((each, at) =>
    typeof each?.value === "number" && !texts[at].includes("e") ? each.value / sizeOf(each) : null,
  );
  const largest = Math.max(0, ...values.map((value) => Math.abs(value ?? 0)));
  const own = texts.map((text, at) => (values[at] == null ? 0 : (text.split(".")[1]?.length ?? 0)));
  const places = Math.min(Math.max(...own), Math.max(0, 3 - Math.floor(Math.log10(largest))));
  return values.map((value, at) => {
    if (value == null) return texts[at];
    const size = Math.abs(value).toFixed(places);
    return value < 0 && Number(size) ? `−${size}` : size;
  });
}

/** @param {Specimen[]} specimens @param {string} choices */
export function sideBySide(specimens, choices) {
  const reported = specimens
    .flatMap(({ results }) => results)
    .filter((result) => result.reported && result.name !== "failure_mode");
  const kinds = new Map(reported.map((result) => [kindOf(result), result]));
  const rows = [...kinds.values()].map((any) => {
    const row = specimens.map(({ results }) => results.find((result) => kindOf(result) === kindOf(any)));
    // In the heading's unit, which a small value of its own might not have.
    const texts = aligned(row.map((own) => own && { ...own, shown: any.shown }));
    const cells = row.map((own, at) => {
      const kind = typeof own?.value === "string" ? "td.words" : "td.number";
      return h(own?.reported ? kind : `${kind}.muted`, { title: own?.why }, texts[at]);
    });
    return h("tr", null, h("th", { scope: "row" }, titled(any.label, any)), cells);
  });
  if (specimens.some((each) => each.failure_mode)) {
    const modes = specimens.map((each) => h("td.words", null, each.failure_mode));
    rows.unshift(h("tr", null, h("th", { scope: "row" }, t("Failure mode")), modes));
  }
  const heads = specimens.map((specimen) => h("th.number", null, link(specimen, choices)));
  return table("side-by-side", [h("th"), ...heads], rows);
}
