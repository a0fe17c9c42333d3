// The choice of method, envelope, side and the rest, and the answer that belongs to it.

import { card, h, put } from "../dom.js";
import { fieldSet } from "../parts/fields.js";
import { t } from "../words.js";
import { addressQuery, joinedQuery, keepInAddress, newestOnly, withLabels } from "./asking.js";
import { reportWording } from "./links.js";

/**
 * @typedef {import("../parts/fields.js").Field} Field
 * @typedef {object} Listener
 * @property {(query: URLSearchParams) => void} chosen what is on show is outdated from now on
 * @property {(answer: any, query: URLSearchParams) => void} answered with null if it was refused
 */

const SAID = ["why", "note", "notes", "warnings", "refusal"];

/** A bare number gets the field's unit, and a bare fraction is an angle. @param {string} typed @param {string} unit */
function completed(typed, unit) {
  const text = typed.normalize("NFKC").trim();
  if (unit && /^[\d.]+\s*\/\s*[\d.]+$/.test(text)) return `${text} rad`;
  return unit && /^[-+]?[\d.]+(e[-+]?\d+)?$/i.test(text) ? `${text} ${unit}` : typed.trim();
}

/** @param {any} data @param {Record<string, string>} labels @returns {any} */
function relabelled(data, labels, said = false) {
  if (typeof data === "string") return said ? withLabels(data, labels) : data;
  if (Array.isArray(data))
    return typeof data[0] === "number" ? data : data.map((item) => relabelled(item, labels, said));
  if (!data || typeof data !== "object") return data;
  return Object.fromEntries(
    Object.entries(data).map(([key, item]) => [key, relabelled(item, labels, SAID.includes(key))]),
  );
}

/**
 * @param {AbortSignal} signal
 * @param {URLSearchParams} sources each `run` and `file`
 * @param {"findings" | "series"} route
 * @param {Listener} listener
 */
export function evaluation(signal, sources, route, listener) {
  const address = addressQuery();
  const files = new URLSearchParams([...address].filter(([key]) => key === "file"));
  /** Also what the present method does not take, which comes back with a method that does. */
  const typed = Object.fromEntries([...address].filter(([key]) => key !== "file"));
  /** @type {Field[]} */
  let fields = [];
  /** @type {Record<string, string>} */
  let labels = {};
  let suggesting = false;
  const problem = h(".notices", { role: "alert" });
  const newest = newestOnly(signal);
  const form = fieldSet((key, value) => {
    typed[key] = completed(String(value), fields.find((field) => field.key === key)?.unit ?? "");
    suggesting ||= key === "method";
    announce();
    refresh();
  });

  function announce() {
    const choices = Object.fromEntries(fields.map(({ key }) => [key, typed[key] ?? ""]));
    keepInAddress(joinedQuery(files, choices));
    const query = joinedQuery(sources, choices);
    listener.chosen(query);
    return query;
  }

  /** @param {string} text */
  function refuse(text) {
    const [, name = "", rest = ""] = text.match(/^--([a-z-]+): ?(.*)/s) ?? [];
    const key = name.replaceAll("-", "_");
    const own = fields.some((field) => field.key === key);
    const left = form.mark(text ? { [own ? key : ""]: withLabels(own ? rest : text, labels) } : {});
    put(
      problem,
      left.map((each) => h(".notice.bad", null, h("span", null, each))),
    );
  }

  const refresh = () =>
    newest(async (ask) => {
      let [query, answer] = [sources, null];
      try {
        const offer = () => ask(`api/review/form?${joinedQuery(sources, typed)}`);
        // The form is asked for again, since a suggested channel changes the units in it.
        if (suggesting) Object.assign(typed, { ...(await offer()).suggested, ...typed });
        suggesting = false;
        ({ fields, labels } = await offer());
        form.draw(fields.map((field) => ({ ...field, value: typed[field.key] ?? "" })));
        query = announce();
        answer = relabelled(await ask(`api/review/${route}?${query}&system=${reportWording().system}`), labels);
        refuse("");
      } catch (error) {
        refuse(/** @type {Error} */ (error).message);
      }
      listener.answered(answer, query);
    });

  const element = card(t("Evaluation"), form.element, problem);
  element.classList.add("evaluation");
  return { element, refresh };
}
