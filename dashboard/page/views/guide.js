// What the operator of a hand pump should do now, large enough to read from across the lab.

import { session } from "../api.js";
import { h, put, show, write } from "../dom.js";
import { channelOf, large, NONE, unitOf, withUnit } from "../format.js";
import { allowed, live, watch } from "../live.js";
import { wordsOf } from "../pair.js";
import { commandButton } from "../parts/controls.js";
import { fitted } from "../parts/fit.js";
import { placeInProgram } from "../parts/place.js";
import { audible, play } from "../parts/sound.js";
import { prefer, preferences } from "../preferences.js";
import { t } from "../words.js";

const ORDERS = {
  pump: ["▲", "Pump"],
  release: ["▼", "Release"],
  add_weight: ["▲", "Add a weight"],
  remove_weight: ["▼", "Remove a weight"],
  hold: ["■", "Hold still"],
};
const SIDES = { push: "Pump: push", pull: "Pump: pull" };
const TURNS = { push: "Turn the valve to push", pull: "Turn the valve to pull" };

/** `tone` sets the colour and the sound. */
function instruction() {
  if (live.link === "lost" || live.link === "silent")
    return { tone: "alarm", sign: "✕", order: "Stop. No data" };
  if (!live.running) {
    const tone =
      live.status?.status === "tripped" || (live.run?.started && live.status?.state !== "ended")
        ? "ended-badly"
        : "wait";
    return {
      tone,
      sign: "■",
      order: live.run?.started ? "The test has ended" : "Wait",
      text: live.status?.reason,
    };
  }
  const { guide, alarm, prompt, state, label, checking, loaded, watching } = live.status;
  if (watching && alarm) return { tone: "alarm", sign: "✕", order: "Stop the machine", text: alarm };
  if (watching) return { tone: "wait", sign: "■", order: "Nothing to pump" };
  if (alarm) {
    const order = live.run.jack === "weights" ? "Stop, take the weights off" : "Stop pumping, release";
    return { tone: "alarm", sign: "▼", order, text: alarm, guide };
  }
  const [sign, plain] = ORDERS[guide.action];
  const sided = guide.action === "pump" && (live.run.pulls || guide.valve === "pull");
  const order = sided ? SIDES[guide.valve] : plain;
  if (state === "loaded")
    return { tone: sign === "▼" ? "down" : "hold", sign, order, text: t("Still loaded") };
  if (prompt && loaded) return { tone: "wait", sign: "■", order: "Hands off: loaded", text: prompt };
  if (prompt || !live.run.started)
    return {
      tone: "wait",
      sign: "■",
      order: "Wait",
      text: prompt ?? t(state === "armed" ? "Armed" : "Not started yet"),
    };
  if (guide.action === "hold")
    return { tone: "hold", sign, order, text: placeInProgram(live.status, t(state === "held" ? "Held" : checking ? "Checking" : "")), guide };
  if (guide.turn_valve)
    return { tone: "turn", sign: "⇄", order: TURNS[guide.valve], text: t("Then pump"), guide };
  return {
    tone: guide.near ? "near" : sign === "▲" ? "up" : "down",
    sign,
    order,
    text: placeInProgram(live.status, guide.near ? t("Slowly, nearly there") : label),
    guide,
  };
}

/** Pips quicken towards the target, a chime marks it, and an alarm repeats. */
function sounds(signal) {
  let last = instruction().tone;
  let due = 0;
  const timer = setInterval(() => {
    const { tone, guide } = instruction();
    const [now, changed] = [performance.now(), tone !== last];
    last = tone;
    if (preferences.sound !== "on" || !(changed || now >= due)) return;
    if (tone === "alarm" || (changed && tone === "ended-badly")) {
      play([960, 640, 960, 640], 0.2);
      due = now + 1000;
    } else if (tone === "near") {
      play([880], 0.06);
      due = now + Math.min(700, 110 + (4000 * guide.remaining) / Math.abs(guide.target - guide.start));
    } else if (changed) {
      play({ up: [520, 780], down: [780, 520], turn: [660, 440, 660] }[tone] ?? [1320, 1320], 0.18);
    }
  }, 40);
  signal.addEventListener("abort", () => clearInterval(timer));
}

/** The loads beside a large displacement, and the rest of the pair beside a large load. */
function besides(main, values) {
  const { run } = live;
  const loads = run.cell.name === run.load.name ? ["load"] : ["load", "cell"];
  const roles = loads.some((role) => run[role].name === main?.name) ? [...loads, "displacement"] : loads;
  return roles
    .filter((role) => run[role].name && run[role].name !== main?.name)
    .map((role) => {
      const { name } = run[role];
      return `${t(wordsOf(run)[role].name)} ${withUnit(values[name], channelOf(run, name), large)}`;
    })
    .join("\u2003");
}

export function guideView(root, signal) {
  const [order, text, bar] = [h(".order", { role: "status" }), h("p.text"), h("i")];
  const box = (label) => {
    const [title, value, unit] = [h("span.label", null, t(label)), h("span.value"), h("span.unit")];
    return { title, value, unit, element: h(".readout", null, title, fitted(signal, value, unit)) };
  };
  const [now, target, pair] = [box("Now"), box("Target"), h("span.other")];
  const toggle = () => prefer("sound", preferences.sound === "on" && audible() ? "off" : "on");
  const sound = h("button", { onclick: toggle });
  const buttons = [
    ["confirm", "Done, carry on"],
    ["arm", "Arm"],
    ["start", "Start"],
    ["resume", "Resume"],
  ].map(([name, label]) => [name, commandButton(signal, name, label, { kind: "button.primary" })]);
  const actions = h(
    ".inline",
    null,
    session.role === "operator" && buttons.map(([, button]) => button),
    sound,
    h("a.button", { href: "#/test" }, t("Close the guide")),
  );
  put(
    root,
    h("div", null, order, text),
    h(".figures", null, now.element, target.element),
    h(".meter", null, bar),
    h(".foot", null, fitted(signal, pair), actions),
  );
  let goal = null;
  watch(signal, () => {
    const { tone, sign, guide, ...words } = instruction();
    // While holding, the numbers stay those of the target just reached.
    goal = guide?.channel ? guide : tone === "hold" && live.status.state !== "loaded" ? goal : null;
    root.dataset.tone = tone;
    write(order, `${sign} ${t(words.order)}`);
    const letters = order.textContent.replace(/[^ -~]/g, "..").length;
    order.classList.toggle("long", letters > 13);
    order.style.setProperty("--letters", letters);
    write(target.title, t(goal?.at_most ? "At most" : "Target"));
    write(text, words.text ?? "");
    const values = live.fresh ? live.status.values : {};
    const channel = live.run && channelOf(live.run, goal?.channel ?? live.run.cell.name);
    for (const [{ value, unit }, number] of [
      [now, values[channel?.name]],
      [target, goal?.target],
    ]) {
      write(value, channel ? large(number, channel) : NONE);
      write(unit, channel && number != null ? unitOf(channel) : "");
    }
    const done = guide?.channel
      ? 1 - guide.remaining / (Math.abs(guide.target - guide.start) || 1)
      : Number(tone === "hold");
    bar.style.width = `${100 * Math.min(1, Math.max(0, done))}%`;
    write(pair, live.run ? besides(channel, values) : "");
    write(sound, t(preferences.sound === "on" && audible() ? "Turn sound off" : "Turn sound on"));
    for (const [name, button] of buttons)
      show(
        button,
        allowed(name) || (["arm", "start"].includes(name) && (allowed("arm") || allowed("start"))),
      );
  });
  sounds(signal);
}
