// The server's figures and runs as figures for a chart.

import { get, runPath } from "../api.js";
import { h, show, write } from "../dom.js";
import { curveTitle, leastSpans, wordsOf } from "../pair.js";
import { bothSides } from "../predicted.js";
import { t } from "../words.js";
import { Chart } from "./chart.js";
import { kept } from "./picker.js";

export function figureOf({ x, y, lines }) {
  return { x, y, lines };
}

/** The axis of a run's displacement. `inAngle`, a wall's drift is shown as its angle. */
function across(run, inAngle) {
  const { displacement, drift_angle: angle } = run;
  const axis = { ...displacement, least: leastSpans(run).displacement, angle };
  const named = (words, { name }) => (words.toLowerCase() === name ? t(words) : `${t(words)} · ${name}`);
  if (!inAngle) return { ...axis, label: named(wordsOf(run).displacement.name, displacement) };
  const shown = Object.fromEntries(Object.keys(axis.shown).map((system) => [system, ["rad", 1 / angle.per]]));
  return { ...axis, shown, label: named("Angle", angle) };
}

/** The figure of a run's main pair: its predictions, over the `earlier` specimens of its series. */
export function mainFigure(run, earlier = [], inAngle = false) {
  // An earlier wall may have had another height.
  const stretch = (other) => (inAngle && other.angle_per ? other.angle_per / run.drift_angle.per : 1);
  const behind = earlier.map((other, index) => ({
    label: other.specimen,
    legend: index ? "" : t("Earlier: {0}", earlier.map(({ specimen }) => specimen).join(", ")),
    role: "earlier",
    x: other.curve.displacement.map((value) => (value == null ? null : value * stretch(other))),
    y: other.curve.load,
  }));
  const overlays = bothSides(run);
  const isBand = (line) => line.role === "band";
  return {
    x: across(run, inAngle),
    y: { ...run.load, least: leastSpans(run).load, label: t(wordsOf(run).load.name) },
    lines: [...overlays.filter(isBand), ...behind, ...overlays.filter((line) => !isBand(line))],
  };
}

/** A chart that waits for the run's own curve. It is complete without the earlier specimens. */
export function mainChart(signal, run) {
  const chart = new Chart(signal, curveTitle(run));
  const axis = kept("axis", run, [{ key: "length" }, { key: "angle" }], ["length"]);
  const toggle = h("button.link.axis", {
    onclick: () => {
      axis.keep([axis.keys[0] === "angle" ? "length" : "angle"]);
      draw();
    },
  });
  let earlier = [];
  function draw() {
    const inAngle = Boolean(run.drift_angle?.per) && axis.keys[0] === "angle";
    show(toggle, run.drift_angle?.per);
    write(toggle, t(inAngle ? "Show the displacement" : "Show the angle"));
    chart.draw(mainFigure(run, earlier, inAngle));
  }
  chart.offer(toggle);
  draw();
  get(runPath(run.name, "/earlier")).then(
    (found) => {
      earlier = found;
      if (found.length) draw();
    },
    () => {},
  );
  return chart;
}
