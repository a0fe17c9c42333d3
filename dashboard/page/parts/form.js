// The specimen's form: a box for each key, with its unit beside it and its error under it.

import { h, put, write } from "../dom.js";
import { prettyUnit } from "../format.js";
import { t } from "../words.js";

const KINDRED_UNITS = [
  ["mm", "cm", "m"],
  ["kN", "N", "kgf", "tonf"],
  ["N/mm^2", "kN/mm^2", "kgf/cm^2"],
  ["kN/mm", "N/mm", "kgf/mm", "kgf/cm", "tonf/cm"],
];
const QUANTITY = /^([-+]?[\d.]+(?:e[-+]?\d+)?(?:\/[\d.]+)?)\s*([^\d\s.,].*)?$/i;

function quantityBox(field, attributes, changed) {
  const [input, menu] = [
    h("input", attributes),
    h("select", { "aria-label": t("Unit of {0}", field.label) }),
  ];
  const split = (text) => {
    const [, number = text, unit = menu.value || field.unit] =
      QUANTITY.exec(text.normalize("NFKC").trim()) ?? [];
    return [number, unit];
  };
  const fill = (text) => {
    const [number, unit] = split(text);
    const units = new Set([
      ...(KINDRED_UNITS.find((kind) => kind.includes(field.unit)) ?? [field.unit]),
      unit,
    ]);
    put(
      menu,
      [...units].map((value) => h("option", { value, selected: value === unit }, prettyUnit(value))),
    );
    input.value = number;
  };
  // A unit typed after the number wins over the menu, and moves into it.
  const report = () => changed(input.value.trim() && split(input.value).join(" "));
  input.addEventListener("input", report);
  input.addEventListener("change", () => fill(input.value));
  menu.addEventListener("change", report);
  fill(field.value);
  return h(".joined", null, input, menu);
}

/** A word such as `true` means different things under different keys, so the catalogue has both. */
export function choiceLabel(key, value) {
  const line = `${key} = ${value}`;
  return t(line) === line ? value : t(line);
}

function box(field, changed) {
  const attributes = {
    id: `field-${field.key}`,
    autocomplete: "off",
    "aria-describedby": `error-${field.key}`,
    "aria-required": String(field.required),
  };
  const oninput = ({ target }) => changed(target.value);
  if (field.choices.length) {
    const choices = field.choices.includes(field.value) ? field.choices : [field.value, ...field.choices];
    return h(
      "select",
      { ...attributes, oninput },
      choices.map((value) =>
        h("option", { value, selected: value === field.value }, choiceLabel(field.key, value)),
      ),
    );
  }
  if (field.unit) return quantityBox(field, attributes, changed);
  if (field.key === "notes") return h("textarea", { ...attributes, oninput, rows: 1 }, field.value);
  return h("input", { ...attributes, oninput, value: field.value });
}

/** `changed` is given a key and its new text. */
export function specimenForm(changed) {
  const element = h(".fields");
  const draw = (fields) =>
    put(
      element,
      [...fields]
        .sort((a, b) => (a.key === "notes") - (b.key === "notes"))
        .map((field) =>
          h(
            field.key === "notes" ? ".field.wide" : ".field",
            { "data-key": field.key },
            h("label", { for: `field-${field.key}` }, field.label),
            box(field, (value) => changed(field.key, value)),
            h("small.error", { id: `error-${field.key}`, "aria-live": "polite" }),
          ),
        ),
    );
  const mark = (problem) => {
    for (const field of element.children) {
      const wrong = field.dataset.key === problem?.key;
      field.querySelector("[id^=field-]").setAttribute("aria-invalid", wrong);
      write(field.querySelector(".error"), wrong ? problem.text : "");
    }
  };
  return { element, draw, mark };
}
