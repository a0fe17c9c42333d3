// How each state of a rig or a run is named. The tone sets a colour and a shape.

import { h } from "../dom.js";
import { t } from "../words.js";

const STATES = new Map([
  ["idle", ["Idle", "calm"]],
  ["zeroing", ["Zeroing", "calm"]],
  ["ready", ["Ready", "calm"]],
  ["jogging", ["Jogging", "active"]],
  ["armed", ["Armed", "warn"]],
  ["running", ["Running", "active"]],
  ["checking", ["Checking", "active"]],
  ["held", ["Held", "warn"]],
  ["prompt", ["Waiting for you", "warn"]],
  ["unloading", ["Taking the load off", "active"]],
  ["ending", ["Stopping", "calm"]],
  ["loaded", ["Still loaded", "warn"]],
  ["completed", ["Completed", "good"]],
  ["stopped", ["Stopped", "warn"]],
  ["tripped", ["Tripped", "bad"]],
  ["interrupted", ["Interrupted", "bad"]],
  ["offline", ["Offline", "bad"]],
  ["silent", ["No signal", "bad"]],
]);

export const shownState = ({ state, checking }) =>
  checking && ["running", "unloading", "jogging"].includes(state) ? "checking" : state;

export const toneOf = (state) => STATES.get(state)?.[1] ?? "calm";

export function statePill(state) {
  return h(`span.pill.${toneOf(state)}`, { "data-state": state }, t(STATES.get(state)?.[0] ?? state));
}
