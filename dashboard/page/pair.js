// The main pair: a force or a moment, against a length or an angle.

import { t } from "./words.js";

/** @typedef {{name: string, base: string}} Member */
/** @typedef {{load?: Member | null, displacement?: Member | null}} Paired */

const LOADS = {
  force: { name: "Load", atEnd: "Load at the end", peak: "Peak load", peaks: "Peak loads" },
  moment: { name: "Moment", atEnd: "Moment at the end", peak: "Peak moment", peaks: "Peak moments" },
};
const DISPLACEMENTS = {
  length: { name: "Displacement", atEnd: "Displacement at the end" },
  angle: { name: "Angle", atEnd: "Angle at the end" },
  rotation: { name: "Rotation", atEnd: "Rotation at the end" },
};

/** @param {Paired} run */
export const isMoment = (run) => run.load?.base === "N*mm";

/** Labels for `t`, of the pair and of the load cell. @param {Paired} run */
export function wordsOf(run) {
  const turning = isMoment(run) ? DISPLACEMENTS.rotation : DISPLACEMENTS.angle;
  return {
    load: isMoment(run) ? LOADS.moment : LOADS.force,
    displacement: run.displacement?.base === "rad" ? turning : DISPLACEMENTS.length,
    cell: LOADS.force,
  };
}

/** @param {Paired} run */
export function curveTitle(run) {
  const rotation = wordsOf(run).displacement === DISPLACEMENTS.rotation;
  return t(rotation ? "Moment against rotation" : "Load against displacement");
}

/**
 * How far the axes of a growing curve reach at least, so that the noise before loading is only a dot.
 * @param {Paired} run
 */
export const leastSpans = (run) => ({
  load: isMoment(run) ? 2e5 : 300,
  displacement: run.displacement?.base === "mm" ? 0.5 : 1e-3,
});
