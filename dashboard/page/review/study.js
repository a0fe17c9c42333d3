// The results of one run or imported file, as they follow the chosen evaluation.

import { card, h, put, show, write } from "../dom.js";
import { Chart } from "../parts/chart.js";
import { keyResults, pictures, resultsTable, tableCard } from "../parts/findings.js";
import { t } from "../words.js";
import { addressQuery, joinedQuery } from "./asking.js";
import { evaluation } from "./evaluation.js";
import { reportLinks } from "./links.js";

/** @typedef {import("./types.js").Findings} Findings */

/** The measured curve in grey, so that what is drawn on it stands out. @param {import("./types.js").Figure} figure */
function subdued({ x, y, lines }) {
  const behind = (/** @type {string} */ role) => role === "measured" && lines.length > 1;
  return { x, y, lines: lines.map((line) => (behind(line.role) ? { ...line, role: "earlier" } : line)) };
}

/** The one that shows most of the evaluation. @param {Findings} found */
function leading({ figures }) {
  const having = (/** @type {string} */ role) =>
    figures.findLast(({ lines }) => lines.some((line) => line.role === role));
  return having("construction") ?? having("envelope") ?? figures[0];
}

/**
 * @param {AbortSignal} signal
 * @param {URLSearchParams} source
 * @param {{curve: HTMLElement, force?: object, notes: string[]}} [run] its `curve` leads while no method is chosen
 */
export function study(signal, source, run) {
  const key = h(".key-results", { "aria-live": "polite" }, h(".spinner"));
  const [results, notes] = [h(".all-results"), h("ul.footnotes")];
  const [figures, tables] = [h(".contents"), h(".contents")];
  const [chart, title] = [new Chart(signal, t("Evaluation")), h("h2")];
  const drawing = h("section.card.constructed", { hidden: Boolean(run) }, title, chart.element);
  const all = card(t("Results"), results, notes);
  const drawPictures = pictures(figures, signal, run?.force);
  const links = reportLinks(t("Open the report"));
  const following = [key, drawing, all, figures, tables];

  /** @param {Findings | null} found @param {URLSearchParams} query */
  function answered(found, query) {
    const own = Boolean(run) && !["method", "load", "displacement"].some((name) => query.has(name));
    const first = found && !own ? leading(found) : undefined;
    for (const part of following) part.removeAttribute("aria-busy");
    for (const part of [all, figures, tables]) show(part, found);
    if (run) show(run.curve, own);
    show(drawing, !own);
    show(chart.element, first);
    write(title, first?.title ?? "");
    put(key, found && keyResults(found));
    if (!found) return put(results);
    if (first) chart.draw(subdued(first));
    put(results, resultsTable(found.results.filter(({ name }) => !found.key.includes(name))));
    put(
      notes,
      [...new Set([...found.notes, ...(run?.notes ?? [])])].map((note) => h("li", null, note)),
    );
    put(tables, found.tables.map(tableCard));
    const more = found.figures.filter((figure) => figure !== first && (own || figure.lines.length > 1));
    drawPictures({ structures: found.structures, figures: more });
  }

  const { element: form, refresh } = evaluation(signal, source, "findings", {
    chosen(query) {
      links.point(query);
      for (const part of following) part.setAttribute("aria-busy", "true");
    },
    answered,
  });
  links.point(joinedQuery(source, addressQuery()));
  show(all, false);
  return { key, stage: [run?.curve, drawing], form, all, more: [figures, tables], links: links.elements, refresh };
}
