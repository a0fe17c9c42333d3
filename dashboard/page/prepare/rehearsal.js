// A rehearsal on the simulator. It shows here alone, in colours that no real test has.

import { attempt, get, post } from "../api.js";
import { h, pause, put, show, write } from "../dom.js";
import { clock, withUnit } from "../format.js";
import { isMoment } from "../pair.js";
import { Chart } from "../parts/chart.js";
import { mainFigure } from "../parts/figures.js";
import { t } from "../words.js";

const [PERIOD, NOISE] = [600, 0.02];
/** @type {Record<string, [string, string]>} */
const OUTCOMES = {
  running: ["active", "The simulator is playing the test"],
  completed: ["good", "The rehearsal ran to its end"],
  cancelled: ["calm", "The rehearsal was cancelled"],
  refused: ["bad", "The rehearsal could not start"],
};
const ENDED_EARLY = ["bad", "The rehearsal ended early"];

/** @param {any} report */
function summary({ run, curve, duration }) {
  const loads = curve.load.filter((/** @type {number | null} */ load) => load != null);
  if (!loads.length) return "";
  const ends = [Math.max(...loads), Math.min(...loads)];
  // The noise about zero is no peak.
  const peaks = ends.filter((load) => Math.abs(load) >= NOISE * Math.max(...ends.map(Math.abs)));
  const shown = peaks.map((load) => withUnit(load, run.load).replace(" ", "\u00a0"));
  const text = isMoment(run)
    ? "Simulated time {0}. Simulated peak moment {1}."
    : "Simulated time {0}. Simulated peak load {1}.";
  return t(text, clock(duration), shown.join(", "));
}

/** @param {AbortSignal} signal @param {import("./draft.js").Draft} draft */
export function rehearsalCard(signal, draft) {
  const chart = new Chart(signal, t("Rehearsal"));
  const [outcome, figures, warnings] = [h("div", { role: "status" }), h("p.muted"), h("ul.remarks")];
  const bar = h("progress", { "aria-label": t("Rehearsal") });
  const outdated = h(".notice.warn", null, h("span", null, t("The test has been changed since this rehearsal.")));
  let [turn, digest, running] = [0, "", false];
  const onclick = () => (running ? attempt(post("api/prepare/rehearsal/cancel")) : show(element, false));
  const close = h("button.small", { type: "button", onclick });
  const title = h("div", null, h("h2", null, t("Rehearsal")), t("All simulated. No instrument is touched."));
  const picture = h(".marked", { "data-mark": t("Simulated") }, chart.element);
  const element = h(
    "section.card.rehearsal",
    { hidden: true },
    h(".heading-row", null, title, close),
    outdated,
    outcome,
    bar,
    picture,
    figures,
    warnings,
  );
  const update = () => show(outdated, digest && digest !== draft.answer?.digest);

  /** @param {any} report */
  function draw(report) {
    [digest, running] = [report.digest ?? "", report.status === "running"];
    const [tone, text] = OUTCOMES[report.status] ?? ENDED_EARLY;
    put(outcome, h(`.notice.${tone}`, null, h("span", null, t(text), h("small", null, report.reason))));
    element.dataset.status = report.status;
    write(close, t(running ? "Cancel" : "Close"));
    show(bar, running);
    bar.value = report.done ?? 0;
    show(picture, report.run);
    write(figures, report.run ? summary(report) : "");
    put(
      warnings,
      (report.warnings ?? []).map((/** @type {string} */ warning) => h("li", null, warning)),
    );
    update();
    if (!report.run) return;
    chart.draw(mainFigure(report.run));
    chart.grow(t("Simulated"), report.curve.displacement, report.curve.load, report.curve.load.length, false);
  }

  async function follow() {
    turn += 1;
    const mine = turn;
    do {
      const report = await get("api/prepare/rehearsal").catch((/** @type {Error} */ error) => ({
        status: "lost",
        reason: error.message,
      }));
      if (mine !== turn || signal.aborted) return;
      draw(report);
      show(element, true);
      if (running) await pause(PERIOD);
    } while (running && mine === turn);
  }

  async function start() {
    if (!(await attempt(post("api/prepare/rehearsal", draft.body)))) return;
    draw({ status: "running" });
    show(element, true);
    element.scrollIntoView({ block: "nearest" });
    follow();
  }
  return { element, start, follow, update };
}
