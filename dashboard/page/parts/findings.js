// What a test method finds: results, tables, figures and structures.

import { fraction } from "../angles.js";
import { h, put, write } from "../dom.js";
import { NONE, number, titled, unitOf } from "../format.js";
import { t } from "../words.js";
import { Chart } from "./chart.js";
import { figureOf } from "./figures.js";
import { Truss } from "./truss.js";

export function table({ columns, rows }) {
  const numeric = columns.map((_, index) => rows.some((row) => typeof row[index] === "number"));
  const cell = (value, index) =>
    h(
      numeric[index] ? "td.number" : "td",
      null,
      typeof value === "string" ? value : number(value, columns[index]),
    );
  const heads = columns.map((column, index) =>
    h(numeric[index] ? "th.number" : "th", null, titled(column.label, column)),
  );
  return h(
    ".scroll",
    { tabindex: 0 },
    h(
      "table",
      null,
      h("thead", null, h("tr", null, heads)),
      h(
        "tbody",
        null,
        rows.map((row) => h("tr", null, row.map(cell))),
      ),
    ),
  );
}

export const tableCard = (found) =>
  h("section.card.tabular", null, h("h2", null, found.title), table(found));

export function resultValue(result) {
  if (typeof result?.value !== "string") return result ? number(result.value, result) : NONE;
  return result.value;
}

function remarksOn(result) {
  const { value, predicted } = result;
  const ratio = typeof value === "number" && predicted ? ` · ${t("ratio {0}", (value / predicted).toFixed(2))}` : "";
  const against =
    predicted != null && t("Predicted {0}", `${number(predicted, result)} ${unitOf(result)}`.trim()) + ratio;
  const angle = result.unit === "rad" && typeof value === "number" && fraction(value);
  return [angle && angle !== "0" && `${angle} rad`, against, result.why, result.note]
    .filter(Boolean)
    .map((remark) => h("small", null, remark));
}

export const keyResults = ({ key, results }) =>
  key
    .map((name) => results.find((result) => result.name === name))
    .map((result) =>
      h(
        ".card",
        { "data-result": result.name },
        h("span.label", null, result.label),
        h(
          "p",
          null,
          h(typeof result.value === "string" ? "b.words" : "b", null, resultValue(result)),
          typeof result.value === "number" && h("span.unit", null, unitOf(result)),
        ),
        remarksOn(result),
      ),
    );

export function resultsTable(results) {
  const row = (result) => {
    const { value } = result;
    return h(
      "tr",
      { "data-result": result.name },
      h("th", { scope: "row" }, result.label, remarksOn(result)),
      h(typeof value === "string" ? "td.words" : "td.number", null, resultValue(result)),
      h("td.unit", null, typeof value === "number" && unitOf(result)),
    );
  };
  return h(
    "table.results",
    null,
    h("tbody", null, results.filter((result) => result.reported).map(row)),
  );
}

/** A function that keeps one card in `root` for each structure and figure, up to `most`. */
export function pictures(root, signal, force, most = Infinity) {
  const made = new Map();
  const pictureCard = (key, make) => {
    if (!made.has(key)) {
      const [picture, title] = [make(), h("h2")];
      made.set(key, { picture, title, element: h("section.card.picture", null, title, picture.element) });
    }
    return made.get(key);
  };
  return ({ structures, figures }) => {
    const wanted = [
      ...structures.map((found, index) => [`structure ${index}`, () => new Truss(force), found.title, found]),
      ...figures.map((found, index) => [
        `figure ${index}`,
        () => new Chart(signal, found.title),
        found.title,
        { ...figureOf(found), named: found.named },
      ]),
    ];
    const elements = wanted.slice(0, most).map(([key, make, name, drawing]) => {
      const { picture, title, element } = pictureCard(key, make);
      write(title, name);
      picture.draw(drawing);
      return element;
    });
    if (
      elements.length !== root.children.length ||
      elements.some((element, index) => element !== root.children[index])
    ) {
      put(root, elements);
    }
  };
}
