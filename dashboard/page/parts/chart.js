// A chart. Plotly draws it; between its redraws, the newest part of a growing line goes on a canvas.

import { angleTicks } from "../angles.js";
import { h, put, show, whenChanged, write } from "../dom.js";
import { sizeOf, titled, unitOf } from "../format.js";
import { t } from "../words.js";
import { legendEntry, plain, styled, traces } from "./lines.js";

const MARGIN = { l: 62, r: 14, t: 8, b: 46 };
const ANGLES_HEIGHT = 16;
const NEAR_LEVEL = 0.25;
const LONGEST_TIP = 500;
const TIP_LIFE = 4000;
const TOUCH = matchMedia("(pointer: coarse)").matches;

function extent(columns, headroom) {
  let [low, high] = [Infinity, -Infinity];
  for (const column of columns) {
    for (const value of column) {
      if (value != null) [low, high] = [Math.min(low, value), Math.max(high, value)];
    }
  }
  if (low > high) return [0, 1];
  const span = high - low || Math.abs(high) || 1e-3;
  return [low - span * (low < -0.05 * span ? headroom : 0.03), high + span * headroom];
}

const within = (value, [low, high]) => low <= value && value <= high;
const columnsOf = (lines) => [
  lines.map((line) => line.x),
  lines.flatMap((line) => [line.y, line.upper ?? []]),
];

/** Wide enough that numbers such as -0.0005 keep clear of the axis's title. @param {number[]} range */
function leftMargin([low, high]) {
  const decimals = Math.min(6, Math.max(0, -Math.floor(Math.log10((high - low) / 8 || 1))));
  const letters = Math.max(low.toFixed(decimals).length, high.toFixed(decimals).length);
  return Math.max(MARGIN.l, 32 + 7.5 * Math.min(letters, 9));
}

export class Chart {
  #plot = h(".plot");
  #tip = h("canvas");
  #legend = h(".legend");
  #whole = h("button.link", { hidden: true, onclick: () => this.#zoom(this.#zoomed ? null : this.#everything) });
  #area = h(".area", null, this.#plot, this.#tip);
  #everything = null;
  #drawLegend = whenChanged((entries) => put(this.#legend, entries.map(legendEntry)));
  #figure = null;
  #growing = null;
  #marks = [];
  #drawn = null;
  #zoomed = null;
  #size = { width: 0, height: 0 };
  #dragging = false;
  #signal;

  constructor(signal, title) {
    this.#signal = signal;
    this.element = h("figure.chart", { "aria-label": title }, h(".above", null, this.#legend, this.#whole), this.#area);
    const observer = new ResizeObserver(([entry]) => {
      this.#size = entry.contentRect;
      this.#redraw();
    });
    observer.observe(this.#area);
    document.getElementById("plotly").addEventListener("load", () => this.#redraw(), { signal });
    this.#plot.addEventListener("pointerdown", () => (this.#dragging = !TOUCH));
    addEventListener("pointerup", () => (this.#dragging = false), { signal });
    signal.addEventListener("abort", () => {
      observer.disconnect();
      if (this.#drawn) Plotly.purge(this.#plot);
    });
  }

  /** `figure` is `{x, y, lines}`: two axes with a `label` and `shown`, and lines in base units. */
  draw(figure) {
    if (this.#figure?.x.label !== figure.x.label || this.#figure?.y.label !== figure.y.label)
      this.#zoomed = null;
    this.#figure = figure;
    this.#redraw();
  }

  /** Put a button beside the legend. */
  offer(button) {
    this.#whole.after(button);
  }

  mark(lines) {
    if (JSON.stringify(lines) === JSON.stringify(this.#marks)) return;
    this.#marks = lines;
    this.#redraw();
  }

  /** Draw the first `count` rows of a line over the figure. Cheap when the arrays have only grown. */
  grow(label, x, y, count = x.length, moving = true) {
    this.growAll(x, [{ label, y }], count, moving);
  }

  /** The same for several `lines`, each `{label, y}`. */
  growAll(x, lines, count, moving) {
    const before = this.#growing;
    if (before?.x === x && before.count === count && before.moving === moving) return;
    this.#growing = { x, lines, count, moving };
    if (this.#tipServes()) this.#drawTip();
    else this.#redraw();
  }

  #tipServes() {
    const { x, lines, count, moving } = this.#growing;
    const drawn = this.#drawn;
    if (drawn?.x !== x || count < drawn.count) return false;
    if (this.#dragging) return true;
    if (!moving || count - drawn.count > LONGEST_TIP || performance.now() - drawn.at > TIP_LIFE) return false;
    const inside = (column, [low, high]) =>
      column.slice(drawn.count, count).every((value) => value == null || (low <= value && value <= high));
    return Boolean(this.#zoomed) || (inside(x, drawn.ranges[0]) && lines.every(({ y }) => inside(y, drawn.ranges[1])));
  }

  #zoom(ranges) {
    this.#zoomed = ranges;
    this.#redraw();
  }

  /** What the axes must hold. Once there is a measured curve, a prediction counts only as a level close to it. */
  #framed(lines) {
    if (!this.#growing?.count) return lines;
    const own = lines.filter(({ grown, role }) => grown || (role === "earlier" && !this.#growing.moving));
    const near = extent(columnsOf(own)[1], NEAR_LEVEL);
    const levels = lines.filter(
      ({ role, y }) => role === "prediction" && y.every((load) => load === y[0]) && within(y[0], near),
    );
    return [...own, ...levels.map(({ y }) => ({ x: [], y }))];
  }

  #ranges(lines) {
    const columns = columnsOf(lines);
    return ["x", "y"].map((axis, index) => {
      const { least } = this.#figure[axis];
      const moving = this.#growing?.moving;
      const snug = extent([...columns[index], moving && least ? [0, least] : []], 0.04);
      if (!moving) return snug;
      // The axes jump ahead now and then, and do not creep.
      const old = this.#drawn?.figure === this.#figure && this.#drawn.roomy && this.#drawn.ranges[index];
      if (old && old[0] <= snug[0] && snug[1] <= old[1] && old[1] - old[0] < 2 * (snug[1] - snug[0]))
        return old;
      if (!this.#growing.count) return snug;
      const own = extent(columnsOf(lines.filter((line) => line.grown))[index], 0.2);
      return [Math.min(snug[0], own[0]), Math.max(snug[1], own[1])];
    });
  }

  #redraw() {
    const { width, height } = this.#size;
    if (!window.Plotly || !this.#figure || !width || this.#signal.aborted) return;
    const { x, y } = this.#figure;
    const { x: rows, count, moving, lines: own = [] } = this.#growing ?? {};
    const grown = own.map((line) => ({ ...line, x: rows, count, role: "measured", grown: true }));
    const lines = styled([...this.#figure.lines, ...this.#marks, ...grown]);
    const ranges = this.#zoomed ?? this.#ranges(this.#framed(lines));
    const angle = x.angle?.per ? x.angle : unitOf(x) === "rad" ? { per: 1 } : null;
    const margin = { ...MARGIN, l: leftMargin(ranges[1].map((end) => end / sizeOf(y))), t: MARGIN.t + (angle ? ANGLES_HEIGHT : 0) };
    const ticks = angle ? angleTicks(ranges[0], angle.per, width - margin.l - margin.r) : [];
    const above = { yref: "paper", y: 1, yanchor: "bottom", showarrow: false };
    const annotations = ticks.map(({ at, text }) => ({ ...above, x: at / sizeOf(x), text }));
    if (ticks.length) annotations.push({ ...above, xref: "paper", x: 0, xanchor: "right", text: "[rad]" });
    const rule = { type: "line", layer: "below", yref: "paper", y0: 0, y1: 1 };
    const line = { color: "#cfccc3", width: 1, dash: "2px,4px" };
    const shapes = ticks.map(({ at }) => ({ ...rule, line, x0: at / sizeOf(x), x1: at / sizeOf(x) }));
    const axis = (quantity, range) => ({
      title: { text: plain(titled(quantity.label, quantity)), standoff: 8, font: { size: 14 } },
      range: range.map((end) => end / sizeOf(quantity)),
      gridcolor: "#eceae4",
      zerolinecolor: "#b9b6ad",
      exponentformat: "power",
      minexponent: 6,
      ticklabelstandoff: 3,
      fixedrange: TOUCH,
    });
    const font = { family: getComputedStyle(document.body).fontFamily, size: 13, color: "#555c66" };
    const layout = { width, height, font, margin, annotations, shapes, showlegend: false, hovermode: "closest" };
    Plotly.react(
      this.#plot,
      lines.flatMap((line) => traces(line, sizeOf(x), sizeOf(y))),
      { ...layout, xaxis: axis(x, ranges[0]), yaxis: axis(y, ranges[1]), dragmode: !TOUCH && "zoom" },
      { displayModeBar: false, doubleClick: false, showTips: false },
    );
    if (!this.#drawn) this.#plot.on("plotly_relayout", () => this.#zoom(this.#shownRanges()));
    this.#drawn = {
      margin,
      colours: lines.filter((line) => line.grown).map((line) => line.colour),
      figure: this.#figure,
      x: rows,
      count,
      roomy: moving && !this.#zoomed,
      ranges,
      at: performance.now(),
    };
    const listed = lines
      .filter((line) => line.legend !== "")
      .sort((a, b) => (b.role === "measured") - (a.role === "measured"));
    // A lone measured line needs no legend.
    if (!this.#figure.named && lines.length === 1 && lines[0].role === "measured") listed.pop();
    this.#drawLegend(
      listed.map(({ label, legend, colour, width, dash, symbol }) => ({
        label,
        legend,
        colour,
        width,
        dash,
        symbol,
      })),
    );
    const all = columnsOf(lines);
    this.#everything = all.map((columns) => extent(columns, 0.04));
    const cut = all.some((columns, axis) =>
      columns.some((column) => column.some((value) => value != null && !within(value, ranges[axis]))),
    );
    show(this.#whole, this.#zoomed || cut);
    write(this.#whole, t(this.#zoomed ? "Fit the curve" : "Show all"));
    this.#drawTip();
  }

  #shownRanges() {
    return ["x", "y"].map((key) =>
      this.#plot.layout[`${key}axis`].range.map((end) => end * sizeOf(this.#figure[key])),
    );
  }

  #drawTip() {
    if (!this.#growing) return;
    const { x, lines, count, moving } = this.#growing;
    const { margin, colours } = this.#drawn;
    const [[left, right], [bottom, top]] = this.#drawn.ranges;
    const [width, height] = [this.#size.width - margin.l - margin.r, this.#size.height - margin.t - margin.b];
    Object.assign(this.#tip.style, {
      left: `${margin.l}px`,
      top: `${margin.t}px`,
      width: `${width}px`,
      height: `${height}px`,
    });
    const pixels = [width, height].map((length) => Math.max(1, Math.round(length * devicePixelRatio)));
    if (this.#tip.width !== pixels[0] || this.#tip.height !== pixels[1])
      [this.#tip.width, this.#tip.height] = pixels;
    const pen = this.#tip.getContext("2d");
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, width + 1, height + 1);
    lines.forEach(({ y }, index) => {
      const valid = (row) => row >= 0 && x[row] != null && y[row] != null;
      const at = (row) => [
        ((x[row] - left) / (right - left)) * width,
        ((top - y[row]) / (top - bottom)) * height,
      ];
      const colour = colours[index];
      Object.assign(pen, { strokeStyle: colour, fillStyle: colour, lineWidth: 1.8, lineJoin: "round" });
      pen.beginPath();
      for (let row = this.#drawn.count - 1; row < count; row += 1) {
        if (valid(row)) pen[valid(row - 1) ? "lineTo" : "moveTo"](...at(row));
      }
      pen.stroke();
      if (moving && valid(count - 1)) {
        pen.beginPath();
        pen.arc(...at(count - 1), 5, 0, 2 * Math.PI);
        pen.fill();
      }
    });
  }
}
