// What the program will do: its size, a chart for each channel that it drives, the predictions, and every step.

import { card, h, put, show } from "../dom.js";
import { sizeOf, unitOf, withUnit } from "../format.js";
import { Chart } from "../parts/chart.js";
import { figureOf, mainFigure } from "../parts/figures.js";
import { table } from "../parts/findings.js";
import { t } from "../words.js";

/** Keeps zero on both axes, and draws nothing. */
const ORIGIN = { label: "", legend: "", role: "earlier", x: [0], y: [0] };

/** @param {number} seconds @returns {[number | string, string]} */
function roughly(seconds) {
  if (seconds < 120) return [Math.round(seconds), "s"];
  return seconds < 7200 ? [Math.round(seconds / 60), "min"] : [(seconds / 3600).toFixed(1), "h"];
}

/** @param {string} label @param {number | string} value */
const fact = (label, value, unit = "") =>
  h(".readout", null, h("span.label", null, label), h("span.value", null, value), unit && h("span.unit", null, unit));

/** Of each prediction, the slope of a straight rise or else the highest load. @param {any} preview */
function predictedValues({ overlays, load, displacement }) {
  /** @param {{label: string, x: number[], y: number[]}} line */
  const row = ({ label, x, y }) => {
    const straight = x.length === 2 && !x[0] && !y[0] && x[1];
    const value = straight
      ? `${withUnit((y[1] / x[1]) * sizeOf(displacement), load)}/${unitOf(displacement)}`
      : withUnit(Math.max(...y) >= -Math.min(...y) ? Math.max(...y) : Math.min(...y), load);
    return h("tr", null, h("th", { scope: "row" }, label), h("td.number", null, value));
  };
  return h("tbody", null, overlays.filter((/** @type {any} */ line) => line.role !== "band").map(row));
}

/** @param {AbortSignal} signal */
export function previewCards(signal) {
  const [facts, notes, programs, values, steps] = [".readouts", ".notices", ".contents", "table", "div"].map((name) =>
    h(name),
  );
  const predictions = new Chart(signal, t("Predictions"));
  const predicted = card(t("Predictions"), predictions.element, values);
  const listed = card(t("Every step"), steps);
  const element = h(".preview", null, facts, notes, h(".gallery", null, programs, predicted), listed);
  /** @type {{chart: any, element: HTMLElement}[]} */
  const charts = [];

  /** @param {any[]} figures */
  function drawProgram(figures) {
    while (charts.length < figures.length) {
      const chart = new Chart(signal, t("Program"));
      charts.push({ chart, element: programs.appendChild(card(t("Program"), chart.element)) });
    }
    for (const [at, { chart, element }] of charts.entries()) {
      show(element, figures[at]);
      if (figures[at]) chart.draw(figureOf(figures[at]));
    }
  }

  /** @param {any} preview */
  function draw(preview) {
    const [back, ahead] = preview.stroke.map((/** @type {number} */ end) => Number(end.toFixed(end > 99 ? 0 : 1)));
    const programmed = preview.jack !== "machine";
    put(
      facts,
      programmed && [fact(t("Takes about"), ...roughly(preview.duration)), fact(t("Steps"), preview.steps)],
      back || ahead ? fact(t("Ram travel"), back ? `−${-back} … ${ahead}` : ahead, "mm") : null,
      fact(t("Channels"), preview.channels),
    );
    put(
      notes,
      preview.notes.map((/** @type {string} */ note) =>
        h(preview.warnings.includes(note) ? ".notice.warn" : ".notice.calm", null, h("span", null, note)),
      ),
    );
    const { length } = preview.table.rows;
    put(steps, table(preview.table), preview.steps > length && h("p.muted", null, t("The first {0} steps are listed.", length)));
    show(listed, programmed);
    drawProgram(preview.figures);
    show(predicted, preview.overlays.length);
    const figure = mainFigure(preview);
    predictions.draw({ ...figure, lines: [...figure.lines, ORIGIN] });
    put(values, predictedValues(preview));
  }
  return { element, draw };
}
