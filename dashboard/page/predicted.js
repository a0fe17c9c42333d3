// Predictions beside a measured curve: on which sides they hold, and measured over predicted.

/** @typedef {{label: string, role: string, x: number[], y: number[], upper?: number[] | null}} Line */
/** @typedef {1 | -1} Side */

/** A curve whose last slope is under this share of its secant has levelled off. */
const LEVELLED = 0.25;
/** Of a line's highest load. Below it, a ratio is noise over noise. */
const LEAST = 0.02;

/** @param {Line} line @param {Side} side */
const highest = ({ y }, side) => Math.max(0, ...y.map((load) => side * load));
/** A band that dips below zero is still of one side. @param {Line} line @param {Side} side */
export const covers = (line, side) => highest({ ...line, y: line.upper ?? line.y }, side) > 0;

/**
 * Each line, followed by its mirror image as a `twin` where the program pulls and no line is of that side.
 * @param {{overlays: Line[], pulls?: boolean}} run
 * @returns {(Line & {twin?: boolean})[]}
 */
export function bothSides({ overlays, pulls }) {
  if (!pulls || overlays.some((line) => covers(line, -1))) return overlays;
  /** @param {number[]} values */
  const turned = (values) => values.map((value) => -value);
  return overlays.flatMap((line) => [
    line,
    { ...line, x: turned(line.x), y: turned(line.y), upper: line.upper && turned(line.upper), twin: true, legend: "" },
  ]);
}

/** A stiffness goes on beyond its end. @param {Line} line @param {number} at */
function loadAt({ x, y }, at) {
  if (x.length === 2 && x[0] === 0 && y[0] === 0 && x[1]) return (y[1] / x[1]) * at;
  const row = x.findIndex((_, row) => row > 0 && x[row] !== x[row - 1] && (at - x[row - 1]) * (at - x[row]) <= 0);
  if (row < 0 || [x[row], x[row - 1], y[row], y[row - 1]].some((value) => value == null)) return null;
  return y[row - 1] + ((y[row] - y[row - 1]) * (at - x[row - 1])) / (x[row] - x[row - 1]);
}

/** Whether its highest load is a strength, and not just where the drawing stops. @param {Line} line @param {Side} side */
function hasPeak(line, side) {
  const points = line.x.map((x, row) => [side * x, side * line.y[row]]).sort((a, b) => a[0] - b[0]);
  const [[x0, y0], [x1, y1]] = points.slice(-2);
  return y1 < highest(line, side) || (y1 - y0) * x1 < LEVELLED * y1 * (x1 - x0);
}

/**
 * The load, as a size, that the peak so far is set against.
 * @type {(...given: Parameters<typeof peakRatio>) => number}
 */
function predicted(trace, line, side, failed) {
  const level = line.y.every((load) => load === line.y[0]);
  // The side that was not taken furthest has not shown its strength.
  const gaveWay = failed && trace.reach[side] >= Math.max(...Object.values(trace.reach));
  if (level || (gaveWay && hasPeak(line, side))) return highest(line, side);
  if (!hasPeak(line, side)) {
    const at = (side > 0 ? trace.push : trace.pull)?.displacement;
    return at == null ? 0 : side * (loadAt(line, at) ?? 0);
  }
  const reach = trace.reach[side];
  const passed = line.y.filter((_, row) => side * line.x[row] >= 0 && side * line.x[row] <= reach);
  return highest({ ...line, y: [...passed, loadAt(line, side * reach) ?? 0] }, side);
}

/**
 * One side's peak so far, over the most that the line predicts as far as the specimen has gone. Neither falls
 * while the load is off or on the other side. Once the specimen has `failed`, it is peak over peak.
 * @param {import("./peaks.js").Trace} trace
 * @param {Line} line
 * @param {Side} side
 * @param {boolean} [failed]
 */
export function peakRatio(trace, line, side, failed = false) {
  const peak = side > 0 ? trace.push : trace.pull;
  if (!peak || line.x.length < 2 || !covers(line, side)) return null;
  const load = predicted(trace, line, side, failed);
  return load > LEAST * highest(line, side) ? (side * peak.load) / load : null;
}
