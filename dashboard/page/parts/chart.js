// A chart. Plotly draws it; between its redraws, the newest part of a growing line goes on a canvas.

import { h, put, show, whenChanged } from "../dom.js";
import { sizeOf, titled } from "../format.js";
import { t } from "../words.js";
import { INK, legendEntry, plain, styled, traces } from "./lines.js";

const MARGIN = { l: 62, r: 14, t: 8, b: 46 };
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

export class Chart {
  #plot = h(".plot");
  #tip = h("canvas");
  #legend = h(".legend");
  #whole = h("button.small", { hidden: true, onclick: () => this.#zoom(null) }, t("Show all"));
  #area = h(".area", null, this.#plot, this.#tip, this.#whole);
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
    this.element = h("figure.chart", { "aria-label": title }, this.#legend, this.#area);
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

  mark(lines) {
    if (JSON.stringify(lines) === JSON.stringify(this.#marks)) return;
    this.#marks = lines;
    this.#redraw();
  }

  /** Draw the first `count` rows of a line over the figure. Cheap when the arrays have only grown. */
  grow(label, x, y, count = x.length, moving = true) {
    const before = this.#growing;
    if (before?.x === x && before.count === count && before.moving === moving) return;
    this.#growing = { label, x, y, count, moving, role: "measured" };
    if (this.#tipServes()) this.#drawTip();
    else this.#redraw();
  }

  #tipServes() {
    const { x, y, count, moving } = this.#growing;
    const drawn = this.#drawn;
    if (drawn?.x !== x || count < drawn.count) return false;
    if (this.#dragging) return true;
    if (!moving || count - drawn.count > LONGEST_TIP || performance.now() - drawn.at > TIP_LIFE) return false;
    const inside = (column, [low, high]) =>
      column.slice(drawn.count, count).every((value) => value == null || (low <= value && value <= high));
    return Boolean(this.#zoomed) || (inside(x, drawn.ranges[0]) && inside(y, drawn.ranges[1]));
  }

  #zoom(ranges) {
    this.#zoomed = ranges;
    this.#redraw();
  }

  #ranges(lines) {
    const columns = [lines.map((line) => line.x), lines.flatMap((line) => [line.y, line.upper ?? []])];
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
      const own = extent([this.#growing[axis]], 0.2);
      return [Math.min(snug[0], own[0]), Math.max(snug[1], own[1])];
    });
  }

  #redraw() {
    const { width, height } = this.#size;
    if (!window.Plotly || !this.#figure || !width || this.#signal.aborted) return;
    const { x, y } = this.#figure;
    const lines = styled([...this.#figure.lines, ...this.#marks, this.#growing].filter(Boolean));
    const ranges = this.#zoomed ?? this.#ranges(lines);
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
    const layout = { width, height, font, margin: MARGIN, showlegend: false, hovermode: "closest" };
    Plotly.react(
      this.#plot,
      lines.flatMap((line) => traces(line, sizeOf(x), sizeOf(y))),
      { ...layout, xaxis: axis(x, ranges[0]), yaxis: axis(y, ranges[1]), dragmode: !TOUCH && "zoom" },
      { displayModeBar: false, doubleClick: false, showTips: false },
    );
    if (!this.#drawn) this.#plot.on("plotly_relayout", () => this.#zoom(this.#shownRanges()));
    const { x: rows, count, moving } = this.#growing ?? {};
    this.#drawn = {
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
    if (lines.length === 1 && lines[0].role === "measured") listed.pop();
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
    show(this.#whole, this.#zoomed);
    this.#drawTip();
  }

  #shownRanges() {
    return ["x", "y"].map((key) =>
      this.#plot.layout[`${key}axis`].range.map((end) => end * sizeOf(this.#figure[key])),
    );
  }

  #drawTip() {
    if (!this.#growing) return;
    const { x, y, count, moving } = this.#growing;
    const [[left, right], [bottom, top]] = this.#drawn.ranges;
    const [width, height] = [this.#size.width - MARGIN.l - MARGIN.r, this.#size.height - MARGIN.t - MARGIN.b];
    const valid = (row) => row >= 0 && x[row] != null && y[row] != null;
    const at = (row) => [
      ((x[row] - left) / (right - left)) * width,
      ((top - y[row]) / (top - bottom)) * height,
    ];
    Object.assign(this.#tip.style, {
      left: `${MARGIN.l}px`,
      top: `${MARGIN.t}px`,
      width: `${width}px`,
      height: `${height}px`,
    });
    const pixels = [width, height].map((length) => Math.max(1, Math.round(length * devicePixelRatio)));
    if (this.#tip.width !== pixels[0] || this.#tip.height !== pixels[1])
      [this.#tip.width, this.#tip.height] = pixels;
    const pen = this.#tip.getContext("2d");
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, width + 1, height + 1);
    Object.assign(pen, { strokeStyle: INK, fillStyle: INK, lineWidth: 1.8, lineJoin: "round" });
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
  }
}
