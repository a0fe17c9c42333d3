// Changing the threshold that an alarm names.

import { h, put, show, whenChanged, write } from "../dom.js";
import { allowed, command, live, watch } from "../live.js";
import { t } from "../words.js";

/** The keys that the alarm names, as in `slack = 1 mm`. */
const named = () =>
  Object.keys(live.run.thresholds).filter((key) => new RegExp(`\\b${key} = `).test(live.status.alarm ?? ""));

/** @param {AbortSignal} signal */
export function thresholdForm(signal) {
  const unit = h("span");
  const showUnit = () => write(unit, live.run.thresholds[menu.value] ?? "");
  const menu = h("select", { "aria-label": t("Threshold"), onchange: showUnit });
  const input = h("input", {
    required: true,
    size: 8,
    maxlength: 100,
    autocomplete: "off",
    "aria-label": t("New value"),
    placeholder: t("New value"),
  });
  /** @param {Event} event */
  const onsubmit = async (event) => {
    event.preventDefault();
    const typed = input.value.normalize("NFKC").trim();
    const value = /\d$/.test(typed) ? `${typed} ${unit.textContent}`.trim() : typed;
    if (await command("set", { channel: menu.value, value })) input.value = "";
  };
  const element = h(
    "form.notice.calm.threshold",
    { onsubmit },
    h("span", null, t("If the rig is sound and the threshold too tight, change it. The change is recorded.")),
    h(".inline", null, menu, input, unit, h("button", null, t("Change the threshold"))),
  );
  const draw = whenChanged((/** @type {string[]} */ keys) => {
    put(
      menu,
      keys.map((key) => h("option", { value: key }, key)),
    );
    showUnit();
  });
  watch(signal, () => {
    const keys = allowed("set") ? named() : [];
    show(element, keys.length);
    draw(keys);
  });
  return element;
}
