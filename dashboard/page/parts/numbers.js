// The large numbers, and the choice of them.

import { h, put, show, write } from "../dom.js";
import { channelOf, large, NONE, reading, unitOf } from "../format.js";
import { live, watch } from "../live.js";
import { leastSpans, wordsOf } from "../pair.js";
import { SIDES } from "../peaks.js";
import { bothSides, covers, peakRatio } from "../predicted.js";
import { t } from "../words.js";
import { fitted } from "./fit.js";
import { channelOptions, kept, picker } from "./picker.js";

const MOST = 6;
// No channel's name has this form.
const [PEAK, RATIO] = ["(peak)", "(ratio)"];

const over = () => !live.running && live.link === "good";
const known = () => live.fresh || over();
const ROLES = /** @type {const} */ (["load", "displacement", "cell"]);
/** @param {string} name */
const roleOf = (name) => ROLES.find((role) => live.run[role]?.name === name);

/** The first predictions, each as the lines of one label: one for both sides, or one for each. */
function predictions() {
  const lines = bothSides(live.run).filter((line) => line.role === "prediction");
  const labels = [...new Set(lines.map(({ label }) => label))].slice(0, 3);
  return labels.map((label) => ({ label, lines: lines.filter((line) => line.label === label) }));
}

/** The sides that have been loaded. A machine that drives itself has no program to tell that it reverses. */
function sides() {
  const { push, pull, peak } = live.trace;
  const lesser = Math.min(push?.load ?? 0, -(pull?.load ?? 0));
  const both = live.run.reverses || lesser > Math.max(leastSpans(live.run).load, 0.2 * Math.abs(peak?.load ?? 0));
  return both ? SIDES : [SIDES[Number((peak?.load ?? 0) < 0)]];
}

/** @param {AbortSignal} signal @param {unknown} channel */
function figure(signal, channel) {
  const value = h("span.value");
  return { value, element: fitted(signal, value, h("span.unit", null, unitOf(channel))) };
}

/** @param {AbortSignal} signal @param {string} name */
function channelBox(signal, name) {
  const [channel, role, label] = [channelOf(live.run, name), roleOf(name), h("span.label")];
  const { value, element } = figure(signal, channel);
  const own = channel.description || name;
  label.title = [name, channel.description].filter(Boolean).join("\n");
  watch(signal, () => {
    const words = role && wordsOf(live.run)[role];
    const [now, atEnd] = words ? [t(words.name), t(words.atEnd)] : [own, t("At the end: {0}", own)];
    write(label, over() ? atEnd : now);
    write(value, large(known() ? live.status.values[name] : null, channel));
  });
  return h(".readout", { "data-readout": role ?? `(${name})` }, label, element);
}

/** @param {AbortSignal} signal */
function peakBox(signal) {
  const [channel, label] = [channelOf(live.run, live.run.load.name), h("span.label")];
  const [first, second] = [figure(signal, channel), figure(signal, channel)];
  const element = h(".readout", { "data-readout": "peak" }, label, first.element);
  watch(signal, () => {
    const { push, pull, peak } = live.trace;
    const both = sides().length > 1;
    if (both && !second.element.parentNode) element.append(second.element);
    show(second.element, both);
    element.classList.toggle("both", both);
    write(label, t(wordsOf(live.run).load[both ? "peaks" : "peak"]));
    write(first.value, reading(known() ? (both ? push : peak)?.load : null, channel));
    write(second.value, reading(known() ? pull?.load : null, channel));
  });
  return element;
}

/** @param {AbortSignal} signal */
function ratioBox(signal) {
  const rows = predictions().map(({ label, lines }) => {
    const value = h("b");
    watch(signal, () => {
      const failed = Boolean(live.status.failed || live.status.failure);
      const ratios = sides().flatMap((side) => {
        const line = lines.find((each) => covers(each, side));
        return line ? [peakRatio(live.trace, line, side, failed)?.toFixed(2) ?? NONE] : [];
      });
      const [first, second] = known() ? ratios : [];
      write(value, second ? `(+)\u202f${first}\u2002(−)\u202f${second}` : (first ?? NONE));
    });
    return h("span.ratio", null, value, h("span", { title: label }, label));
  });
  return h(".readout.ratios", null, h("span.label", null, t("Peak / predicted")), rows);
}

/** The row of numbers, with its `button` that opens the choice. @param {AbortSignal} signal */
export function largeNumbers(signal) {
  const { run } = live;
  const own = [
    ...(run.load ? [{ key: PEAK, label: t(wordsOf(run).load.peak) }] : []),
    ...(predictions().length ? [{ key: RATIO, label: t("Peak / predicted") }] : []),
  ];
  const options = [...own, ...channelOptions(run)];
  const pair = [run.load?.name, run.angle ?? run.displacement?.name].filter(Boolean);
  const choice = kept("numbers", run, options, [...new Set(pair), ...own.map(({ key }) => key)]);
  const row = h(".readouts");
  let drawn = new AbortController();
  signal.addEventListener("abort", () => drawn.abort());
  const draw = () => {
    drawn.abort();
    drawn = new AbortController();
    const boxes = choice.keys.map((key) =>
      key === PEAK ? peakBox(drawn.signal) : key === RATIO ? ratioBox(drawn.signal) : channelBox(drawn.signal, key),
    );
    put(row, boxes);
  };
  draw();
  watch(signal, () => row.classList.toggle("over", !live.fresh));
  const chooser = picker(t("Large numbers"), options, choice, MOST, draw).element;
  const toggle = () => {
    button.setAttribute("aria-expanded", chooser.hidden);
    show(chooser, chooser.hidden);
  };
  const button = h("button.link.choose", { onclick: toggle, "aria-expanded": "false" }, t("Choose numbers"));
  show(chooser, false);
  return { elements: [row, chooser], button };
}
