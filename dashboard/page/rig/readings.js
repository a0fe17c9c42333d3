// What each channel reads now, from the run on the rig or else from the idle rig, and its alarm.

import { attempt, get, post, session } from "../api.js";
import { h, put, show, whenChanged, write } from "../dom.js";
import { NONE, reading, sizeOf, unitOf } from "../format.js";
import { live, watch } from "../live.js";
import { audible, play } from "../parts/sound.js";
import { preferences } from "../preferences.js";
import { t } from "../words.js";

/**
 * @typedef {{name: string, description: string, range: (number | null)[] | null, raw?: object, kind?: string}} Channel
 * @typedef {{text: string, unit: string, raw: string, trouble: string, moved: boolean, share: number | null}} Shown
 */

/** @type {Record<string, string>} */
const HEALTH = { missing: "No reading", overload: "Saturated", "near-end": "Near end of travel" };
const LONGEST = 10;
/** @type {{revision: string, load: string, channels: Channel[]}} */
let idle = { revision: "", load: "", channels: [] };
let asking = false;

async function followRevision() {
  if (asking || !live.readings.revision || live.readings.revision === idle.revision) return;
  asking = true;
  idle = await get("api/rig/channels").catch(() => idle);
  asking = false;
}

/** @returns {Channel[]} */
export function channelsNow() {
  followRevision();
  if (!live.running) return idle.channels;
  return live.run.channels.filter((/** @type {{kind: string}} */ each) => each.kind !== "derived");
}

/** A wrong scale can make a number of any length. @param {number} value @param {object} quantity */
function fitted(value, quantity) {
  const text = reading(value, quantity);
  return text.length > LONGEST ? (value / sizeOf(quantity)).toExponential(3).replace(/^-/, "−") : text;
}

/** @param {Channel} channel @returns {Shown} */
export function shownNow(channel) {
  const { readings, status } = live;
  const current = live.link === "good" && readings.revision === idle.revision;
  const found = live.running
    ? live.fresh && { value: status.values[channel.name], trouble: t(HEALTH[status.health[channel.name]]) }
    : current && readings.channels?.[channel.name];
  const { value, raw, trouble = "", moved = false } = found || {};
  const [low, high] = channel.range ?? [];
  const bounded = low != null && high != null;
  // Decimals beyond the sixth are noise, and would make the row wrap and jump.
  const digits = raw != null && channel.raw && Number(Number((raw / sizeOf(channel.raw)).toFixed(6)).toPrecision(6));
  return {
    text: value == null ? NONE : fitted(value, bounded ? channel : { ...channel, range: null }),
    unit: unitOf(channel),
    raw: typeof digits === "number" ? `${digits} ${unitOf(channel.raw)}`.replace(/^-/, "−") : "",
    trouble,
    moved,
    share: bounded && value != null ? Math.min(1, Math.max(0, (value - low) / (high - low))) : null,
  };
}

export const recording = () => live.running && live.status.watching === "recording";

/** @returns {string} */
function alarm() {
  if (live.link !== "good") return "";
  return (recording() ? live.status.alarm : !live.running && live.readings.alarm) || "";
}

/** On a timer, since a page in the background is not drawn. */
export function soundAlarms() {
  setInterval(() => alarm() && preferences.sound === "on" && play([988, 740, 988, 740], 0.2), 1000);
}

/** For the header of every page. @param {AbortSignal} signal @param {string} section */
export function rigFlags(signal, section) {
  const [load, unsaved] = [
    h("a.pill.calm.idle-load", { href: "#/rig", title: t("Not zeroed") }),
    h("a.pill.warn", { href: "#/rig/form" }, t("Rig not saved")),
  ];
  watch(signal, () => {
    const elsewhere = section !== "rig" && !live.running;
    const cell = elsewhere && channelsNow().find((each) => each.name === idle.load);
    const shown = cell && live.readings.state === "live" && shownNow(cell);
    show(load, shown);
    if (shown) write(load, `${t("Load")} ${shown.text} ${shown.unit}`);
    show(unsaved, elsewhere && live.readings.unsaved && session.role === "operator");
  });
  return [unsaved, load];
}

/** Bands under the header. @param {AbortSignal} signal */
export function rigWarnings(signal) {
  const [band, practice] = [h(".rig-alarm", { role: "alert" }), h(".practice")];
  const leave = async () => {
    if (await attempt(post("api/rig/practice", { on: false }))) location.hash = "#/rig/form";
  };
  const drawPractice = whenChanged((/** @type {boolean} */ practising) =>
    put(
      practice,
      practising && t("This is a simulated lab. No instrument is touched."),
      practising &&
        session.role === "operator" &&
        h("button.small", { onclick: leave }, t("Leave the practice")),
    ),
  );
  watch(signal, () => {
    const text = alarm();
    write(band, text && !audible() ? `${text} ${t("Click the page to hear alarms.")}` : text);
    drawPractice(live.readings.practising);
  });
  return [band, practice];
}
