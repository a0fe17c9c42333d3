// The list of what has happened, newest first, and the box for a note.

import { h } from "../dom.js";
import { channelOf, clock, NONE, reading, withUnit } from "../format.js";
import { t } from "../words.js";

const OWN_WORDS = new Map([
  ["note", "Note"],
  ["failure_mode", "Failure mode"],
  ["photo", "Photo"],
  ["caption", "Caption"],
]);
const TROUBLE = new Set([
  "warning",
  "limit",
  "gap",
  "overload",
  "overrun",
  "break",
  "failure",
  "interlock",
  "crack",
  "slip",
  "unexplained",
]);
// By run, so that a half-typed note outlives its box.
const drafts = new Map();

function wording({ kind, text, pair }, run) {
  if (OWN_WORDS.has(kind)) return [h("b", null, t(OWN_WORDS.get(kind))), " ", text];
  if (!pair) return text;
  const values = [run.load, run.displacement].map(({ name }, index) =>
    withUnit(pair[index], channelOf(run, name), reading),
  );
  return [text === t("Take a reading") ? t("Reading") : text, " ", h("span.muted", null, values.join(", "))];
}

/** Events from before the start have no time on the test's clock. */
export function eventRows(events, run) {
  const said = new Set(events.filter(({ kind }) => kind === "break" || kind === "failure").map(({ text }) => text));
  const once = (event) =>
    event.kind === "end" && said.has(event.text) ? { ...event, text: t("The test has ended") } : event;
  const row = (event) =>
    h(
      TROUBLE.has(event.kind) ? "li.trouble" : "li",
      null,
      h("time", null, run.started && event.time >= 0 ? clock(event.time) : NONE),
      h("span", null, wording(event, run)),
    );
  return events.map(once).map(row).reverse();
}

/** `save` says whether the note was taken. */
export function noteForm(name, save) {
  const input = h("input", {
    id: "note",
    value: drafts.get(name),
    oninput: () => drafts.set(name, input.value),
    maxlength: 2000,
    autocomplete: "off",
    placeholder: t("Add a note"),
    "aria-label": t("Add a note"),
  });
  const onsubmit = async (event) => {
    event.preventDefault();
    if (input.value.trim() && !(await save(input.value))) return;
    input.value = "";
    drafts.delete(name);
    input.blur();
  };
  return h("form.note", { onsubmit }, input, h("kbd", null, "N"));
}
