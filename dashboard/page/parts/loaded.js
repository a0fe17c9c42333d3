// What is on offer while a test that has ended still has load on it, or waits to go on.

import { h, put, show, whenChanged, write } from "../dom.js";
import { channelOf, reading, withUnit } from "../format.js";
import { allowed, command, live, watch } from "../live.js";
import { t } from "../words.js";
import { bound, commandButton, twice } from "./controls.js";

/** Whether `carry_on` would. After a stop or a trip, the first one takes back only that. */
const overrules = () =>
  live.status.failed && (live.status.state === "ready" || live.status.status === "completed");

/** @param {AbortSignal} signal */
export function stillLoaded(signal) {
  const [title, reason, buttons] = [h("strong"), h("span"), h(".inline")];
  const element = h(".notice.still-loaded", null, h("span", null, title, reason), buttons);
  /** @type {(name: string, label: string, question: string) => HTMLElement} */
  const asking = (name, label, question) =>
    bound(
      signal,
      name,
      twice(t(label), t(question), () => command(name)),
    );
  const unload = commandButton(signal, "unload", "Unload", { kind: "button.primary.large" });
  const carryOn = commandButton(signal, "carry_on", "Carry on");
  const overrule = asking("carry_on", "Overrule the failure", "Overrule: it has not failed?");
  const finish = asking("finish", "Leave it loaded", "End with the load on?");
  const draw = whenChanged((/** @type {boolean[]} */ offered) =>
    put(
      buttons,
      [unload, carryOn, overrule, finish].filter((_, index) => offered[index]),
    ),
  );
  watch(signal, () => {
    const { status, run } = live;
    const waiting = status.state === "loaded";
    const resuming = status.state === "ready" && status.resumed;
    const loaded = waiting || (resuming && status.loaded);
    show(element, live.running && (loaded || (resuming && status.failed)));
    if (element.hidden) return;
    const value = live.fresh ? status.values[run.cell.name] : null;
    const load = withUnit(value, channelOf(run, run.cell.name), reading);
    element.classList.toggle("bad", Boolean(status.alarm));
    element.classList.toggle("warn", !status.alarm);
    write(title, loaded ? t("Still loaded: {0}", load) : t("The specimen was judged to have failed."));
    write(reason, waiting ? status.reason : "");
    const more = allowed("carry_on");
    draw([loaded && allowed("unload"), more && !overrules(), more && overrules(), allowed("finish")]);
  });
  return element;
}
