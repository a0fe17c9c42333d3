// The list of what has happened, newest first, and the box for a note.

import { h } from "../dom.js";
import { clock } from "../format.js";
import { t } from "../words.js";

const OWN_WORDS = new Map([["note", "Note"], ["failure_mode", "Failure mode"], ["photo", "Photo"]]);
const TROUBLE = new Set(["warning", "limit", "gap", "overload", "overrun", "break"]);

/** Events from before the start have no time on the test's clock. */
export function eventRows(events, started) {
  const row = ({ time, kind, text }) =>
    h(
      TROUBLE.has(kind) ? "li.trouble" : "li",
      null,
      h("time", null, started && time >= 0 ? clock(time) : "·"),
      h("span", null, OWN_WORDS.has(kind) ? [h("b", null, t(OWN_WORDS.get(kind))), " ", text] : t(text)),
    );
  return events.map(row).reverse();
}

/** `save` says whether the note was taken. */
export function noteForm(save) {
  const input = h("input", { id: "note", maxlength: 2000, autocomplete: "off", placeholder: t("Add a note"), "aria-label": t("Add a note") });
  const onsubmit = async (event) => {
    event.preventDefault();
    if (input.value.trim() && !(await save(input.value))) return;
    input.value = "";
    input.blur();
  };
  return h("form.note", { onsubmit }, input, h("kbd", null, "N"));
}
