// The choice of method, envelope, side and the rest, and the answer that belongs to it.

import { attempt, post, session } from "../api.js";
import { card, h, put } from "../dom.js";
import { fieldSet } from "../parts/fields.js";
import { t } from "../words.js";
import { addressChoices, addressQuery, joinedQuery, keepInAddress, newestOnly, withLabels } from "./asking.js";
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
  const typed = addressChoices();
  /** An address that names no choices takes those that are kept for these runs and files. */
  let recalling = !Object.keys(typed).length && !address.has("kept");
  let [anyKept, unsent] = [false, false];
  let keeping = Promise.resolve(true);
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
    unsent = session.role === "operator";
    announce();
    refresh();
  });

  function announce() {
    const choices = Object.fromEntries(fields.map(({ key }) => [key, typed[key] ?? ""]));
    /** @type {Record<string, string>} */
    const none = joinedQuery(choices).size ? {} : { kept: "false" };
    keepInAddress(joinedQuery(files, choices, anyKept ? none : {}));
    const query = joinedQuery(sources, choices, none);
    listener.chosen(query);
    return query;
  }

  /** One after another, so that the last ones chosen are the ones kept. */
  function keep() {
    const choices = addressChoices();
    unsent = false;
    keeping = keeping.then(() => attempt(post(`api/review/issuing?${sources}`, { choices })));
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
        const offer = () => ask(`api/review/form?${joinedQuery(sources, typed, { kept: "false" })}`);
        if (recalling) Object.assign(typed, (await offer()).kept);
        recalling = false;
        // The form is asked for again, since a suggested channel changes the units in it.
        if (suggesting) Object.assign(typed, { ...(await offer()).suggested, ...typed });
        suggesting = false;
        const offered = await offer();
        ({ fields, labels } = offered);
        anyKept = Object.keys(offered.kept).length > 0;
        form.draw(fields.map((field) => ({ ...field, value: typed[field.key] ?? "" })));
        query = announce();
        answer = relabelled(await ask(`api/review/${route}?${query}&system=${reportWording().system}`), labels);
        refuse("");
        if (unsent) keep();
      } catch (error) {
        refuse(/** @type {Error} */ (error).message);
      }
      listener.answered(answer, query);
    });

  const element = card(t("Evaluation"), form.element, problem);
  element.classList.add("evaluation");
  return { element, refresh };
}
