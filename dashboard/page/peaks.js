// The peaks of a growing curve. Like the results, they leave out what a spike event names.

/** @typedef {{time: number[], load: (number | null)[], displacement: (number | null)[]}} Curve */
/** @typedef {{load: number, displacement: number | null}} Peak */

const KEYS = /** @type {const} */ (["time", "load", "displacement"]);
export const SIDES = /** @type {const} */ ([1, -1]);

export class Trace {
  /** Its arrays only grow. When rows are taken out, it has new ones. @type {Curve} */
  curve = { time: [], load: [], displacement: [] };
  /** @type {Peak | null} */
  push = null;
  /** @type {Peak | null} */
  pull = null;
  /** How far the displacement has gone to each side, as a size. */
  reach = { 1: 0, [-1]: 0 };
  /** @type {number[][]} */
  #spikes = [];

  /** The larger of the two. */
  get peak() {
    return (this.push?.load ?? 0) >= -(this.pull?.load ?? 0) ? this.push : this.pull;
  }

  /** @param {Curve | undefined} rows @param {{span?: number[]}[]} events */
  add(rows, events) {
    const spikes = events.flatMap(({ span }) => (span ? [span] : []));
    if (spikes.length) {
      const { curve } = this;
      this.#spikes.push(...spikes);
      Object.assign(this, { curve: { time: [], load: [], displacement: [] }, push: null, pull: null });
      this.reach = { 1: 0, [-1]: 0 };
      this.#append(curve);
    }
    if (rows) this.#append(rows);
  }

  /** @param {Curve} rows */
  #append(rows) {
    rows.time.forEach((time, row) => {
      if (this.#spikes.some(([first, after]) => first <= time && time < after)) return;
      for (const key of KEYS) this.curve[key].push(/** @type {number} */ (rows[key][row]));
      const [load, displacement] = [rows.load[row] ?? 0, rows.displacement[row]];
      if (load > (this.push?.load ?? 0)) this.push = { load, displacement };
      if (load < (this.pull?.load ?? 0)) this.pull = { load, displacement };
      for (const side of SIDES) this.reach[side] = Math.max(this.reach[side], side * (displacement ?? 0));
    });
  }
}
