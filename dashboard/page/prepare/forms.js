// The test file as numbered cards of forms, and what is still open in them.

import { h, put, show, write } from "../dom.js";
import { t } from "../words.js";
import { tableForm, tableList } from "./tables.js";

/**
 * @typedef {import("./types.js").Sheet} Sheet
 * @typedef {import("./types.js").Table} Table
 */

/** @param {Table[] | null} stages @returns {Table[]} */
const everyStage = (stages) => (stages ?? []).flatMap((stage) => [stage, ...everyStage(stage.stages)]);

/** The fields that are empty but needed, and those that are wrong, in the page's order. @param {Sheet} sheet */
export function openPoints(sheet) {
  const { specimen, roles, derived, control, program, limits, readings, simulation } = sheet;
  const tables = [specimen, roles, ...derived, control, ...everyStage(program), readings, ...limits, simulation];
  /** @param {Table} table @param {string} key */
  const point = ({ place, fields }, key) => ({
    place,
    key,
    label: fields.find((field) => field.key === key)?.label ?? key,
  });
  const lists = [{ place: ["program"], stages: program }, ...everyStage(program)];
  const empty = lists.filter(({ stages }) => stages?.length === 0);
  return {
    missing: [
      ...tables.flatMap((table) => table.missing.map((key) => point(table, key))),
      ...empty.map(({ place }) => ({ place, key: "", label: t("Add a stage") })),
    ],
    wrong: tables.flatMap((table) => Object.keys(table.problems).map((key) => point(table, key))),
  };
}

/** @param {string} title @param {unknown[]} children */
const step = (title, ...children) => h("section.card.step", null, h("h2", null, title), children);

/** @param {string} title @param {unknown[]} children */
const fold = (title, ...children) => h("details.more", null, h("summary", null, title), h(".stack", null, children));

/** @param {import("./draft.js").Draft} draft */
export function sheetForms(draft) {
  const single = {
    specimen: tableForm(draft),
    roles: tableForm(draft),
    pair: tableForm(draft),
    control: tableForm(draft),
    readings: tableForm(draft),
    simulation: tableForm(draft),
  };
  const lists = {
    derived: tableList(draft, ["derived"], t("Add a derived channel")),
    program: tableList(draft, ["program"]),
    limits: tableList(draft, ["limits"], t("Add a limit")),
  };
  const onclick = () => draft.change({ do: "fill", place: ["channels"] });
  const fill = h("button", { type: "button", onclick }, t("Take the free channels in order"));
  const [sizes, rigLimits] = [h("small"), h("ul.rig-limits")];
  const unknown = h("p.muted", null, t("The gauges are listed once the specimen is filled in."));
  const machine = h("p.muted", null, t("This machine drives itself, so its program is set on the machine."));
  const readings = fold(
    t("Automatic readings"),
    h("small", null, t("A reading is taken whenever one of these has changed by this much.")),
    single.readings.element,
  );
  const element = h(
    ".forms",
    null,
    step(t("Specimen"), single.specimen.element),
    step(t("Gauges"), unknown, single.roles.element, h("div", null, fill), lists.derived.element, single.pair.element),
    step(t("Program"), machine, single.control.element, sizes, lists.program.element, readings),
    step(t("Limits"), rigLimits, lists.limits.element),
    h("section.card", null, fold(t("The specimen in a rehearsal"), single.simulation.element)),
  );

  /** @param {Sheet} sheet @param {import("./types.js").Problem | null} problem */
  function draw(sheet, problem) {
    for (const name of /** @type {(keyof typeof single)[]} */ (Object.keys(single)))
      single[name].draw(sheet[name], problem);
    for (const name of /** @type {(keyof typeof lists)[]} */ (Object.keys(lists)))
      lists[name].draw(sheet[name] ?? [], { kinds: sheet.kinds, problem });
    show(unknown, !sheet.roles.fields.length);
    show(fill.parentElement, sheet.roles.missing.length > 1);
    show(machine, !sheet.program);
    show(lists.program.element, sheet.program);
    const named = sheet.program && sheet.sizes.length;
    write(sizes, named ? t("A target may be written as L/200, with {0}.", sheet.sizes.join(", ")) : "");
    put(
      rigLimits,
      sheet.rig_limits.map(({ channel, ends, action }) =>
        h("li", null, t("The rig's own: {0}", `${channel} ${ends.join(" … ")} · ${action}`)),
      ),
    );
  }

  /** @param {import("./types.js").Place} place @param {string} key */
  function focus(place, key) {
    const table = element.querySelector(`[data-place="${place.join(".")}"]`);
    const box = table?.querySelector(`[name="${CSS.escape(key)}"]`) ?? table;
    for (let around = box; around; around = around.parentElement) if (around.matches("details")) around.open = true;
    box?.scrollIntoView({ block: "center" });
    box?.focus({ preventScroll: true });
  }
  return { element, draw, focus };
}
