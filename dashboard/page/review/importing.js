// Confirming how an imported file is read, on a preview of its first rows and its curve.

import { ask, attempt, get, session } from "../api.js";
import { card, h, put, show } from "../dom.js";
import { Chart } from "../parts/chart.js";
import { fieldSet } from "../parts/fields.js";
import { t } from "../words.js";
import { addressQuery, joinedQuery, keepInAddress, newestOnly, withLabels } from "./asking.js";
import { removeButton, toRuns } from "./removing.js";

/**
 * @typedef {{name: string, heading: string, unit: string, role: "load" | "displacement" | null}} Heading
 * @typedef {object} Preview
 * @property {import("../parts/fields.js").Field[]} fields
 * @property {Record<string, string>} labels
 * @property {Heading[]} columns
 * @property {string[][]} rows
 * @property {import("./types.js").Figure | null} figure
 * @property {string[]} notes
 * @property {string} problem
 */

/** @param {Preview} preview */
function firstRows({ columns, rows, labels }) {
  const taken = (/** @type {number} */ at) => (columns[at]?.role ? ".picked" : "");
  const heads = columns.map(({ name, heading, role }, at) =>
    h(`th.number${taken(at)}`, null, role && h("b", null, labels[role]), h("small", null, name), heading),
  );
  const body = rows.map((row) =>
    h(
      "tr",
      null,
      row.map((cell, at) => h(`td.number${taken(at)}`, null, cell)),
    ),
  );
  return h("table", null, h("thead", null, h("tr", null, heads)), h("tbody", null, body));
}

/** @param {HTMLElement} root @param {AbortSignal} signal @param {string} key */
export async function importView(root, signal, key) {
  const path = `api/imports/${encodeURIComponent(key)}`;
  /** @type {import("./types.js").Imported} */
  const file = await get(path).catch((/** @type {Error} */ error) => {
    const remove = session.role === "operator" && removeButton(path, toRuns);
    put(root, h(".notice.bad", null, h("span", null, error.message), remove));
  });
  if (!file || signal.aborted) return;
  const { specimen = file.specimen, ...named } = Object.fromEntries(addressQuery());
  /** @type {Record<string, string>} */
  const choices = addressQuery().size ? named : { ...file.choices };
  const chart = new Chart(signal, t("Preview"));
  const [problem, notes] = [h(".notices", { role: "alert" }), h("ul.footnotes")];
  const rows = h(".scroll.first-rows", { tabindex: 0 });
  const waiting = h(".spinner");
  const stage = card(t("Preview"), waiting, problem, chart.element, notes);
  const name = h("input", { id: "specimen", value: specimen, maxlength: 120, autocomplete: "off" });
  const remember = () => keepInAddress(joinedQuery(choices, { specimen: name.value }));
  name.addEventListener("input", remember);
  const confirm = h("button.primary.large", { disabled: true }, t("Confirm and evaluate"));
  const newest = newestOnly(signal);
  /** @type {Heading[]} */
  let columns = [];
  const form = fieldSet((field, value) => {
    const choice = field.replace("_expression", "");
    if (choice === "block") for (const other of Object.keys(choices)) delete choices[other];
    // A unit that was given for another column must not overrule this one's own.
    if (columns.some((column) => column.name === value && column.unit)) delete choices[`${choice}_unit`];
    choices[choice] = String(value).trim();
    remember();
    refresh();
  });
  // The click that leaves a field must count. What cannot be read is refused when it is confirmed.
  form.element.addEventListener("input", () => {
    confirm.disabled = false;
  });

  /** @param {Preview} preview */
  function draw(preview) {
    const { fields, figure, labels } = preview;
    if (fields.length) form.draw(fields);
    ({ columns } = preview);
    put(problem, preview.problem && h(".notice.warn", null, h("span", null, withLabels(preview.problem, labels))));
    put(rows, preview.columns.length > 0 && firstRows(preview));
    put(
      notes,
      preview.notes.map((note) => h("li", null, withLabels(note, labels))),
    );
    show(chart.element, figure);
    if (figure) chart.draw(figure);
    confirm.disabled = !figure;
  }

  const refresh = () =>
    newest(async (ask) => {
      stage.setAttribute("aria-busy", "true");
      const none = { fields: [], labels: {}, columns: [], rows: [], figure: null, notes: [] };
      draw(await ask(`${path}/preview?${joinedQuery(choices)}`).catch(({ message }) => ({ ...none, problem: message })));
      stage.removeAttribute("aria-busy");
      waiting.remove();
    });

  confirm.addEventListener("click", async () => {
    confirm.disabled = true;
    const kept = await attempt(ask(`${path}/reading`, { specimen: name.value, choices }));
    confirm.disabled = false;
    if (kept && !signal.aborted) location.hash = `#/file/${file.key}`;
  });
  const naming = h(".field", null, h("label", { for: "specimen" }, t("Specimen")), name);
  const settings = card(t("Columns and units"), naming, form.element, confirm);
  settings.classList.add("evaluation");
  show(chart.element, false);
  put(
    root,
    h(
      ".page-title",
      null,
      h("div", null, h("h1", null, file.file), h("p.muted", null, t("Check the columns and their units."))),
      removeButton(path, toRuns),
    ),
    h(".pair", null, h(".stack", null, stage, card(t("First rows"), rows)), h(".stack", null, settings)),
  );
  await refresh();
}
