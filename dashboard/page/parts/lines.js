// How each kind of line looks, and its Plotly traces. Dashes tell lines apart as well as colours do.

import { h, svg } from "../dom.js";

export const INK = "#12508c";
// After Okabe and Ito's palette for colour-blind readers.
const ACCENTS = ["#d55e00", "#009e73", "#cc79a7", "#b88400", "#3d9fd6", "#444444"];
const DASHES = ["9px,5px", "2px,4px", "10px,4px,2px,4px", "5px,5px"];
const BAND = "rgba(230, 159, 0, 0.16)";
const SYMBOLS = { x: "M10 0l3 3 3-3 3 3-3 3 3 3-3 3-3-3-3 3-3-3 3-3-3-3z", diamond: "M13 0l6 6-6 6-6-6z" };

/** Plotly reads markup in its labels. */
export const plain = (text) =>
  text.replace(/[&<>]/g, (mark) => `&#${mark.charCodeAt(0)};`).replaceAll("%{", "%&#123;");

/** Each line with its `colour`, `width` and `dash`. A `twin` looks like the line before it. */
export function styled(lines) {
  let accents = 0;
  let measured = 0;
  let dashes = 0;
  const accent = () => ACCENTS[accents++ % ACCENTS.length];
  const styles = {
    band: () => ({ colour: BAND, width: 10 }),
    earlier: () => ({ colour: "#b0b5bc", width: 1.2 }),
    prediction: () => ({ colour: accent(), width: 2, dash: DASHES[dashes++ % DASHES.length] }),
    construction: () => ({ colour: accent(), width: 1.3, dash: "4px,3px" }),
    envelope: () => ({ colour: accent(), width: 2.2 }),
    points: () => ({ colour: measured++ ? accent() : INK, width: 0 }),
    marks: () => ({ width: 0 }),
    measured: () => ({ colour: measured++ ? accent() : INK, width: 1.8 }),
  };
  let style;
  return lines.map((line) => {
    if (!line.twin) style = styles[line.role]();
    return { ...line, ...style };
  });
}

export function traces(line, xSize, ySize) {
  const scale = (values, size) =>
    values.slice(0, line.count).map((value) => (value == null ? null : value / size));
  const trace = {
    type: "scatter",
    mode: "lines",
    name: plain(line.label),
    x: scale(line.x, xSize),
    y: scale(line.y, ySize),
  };
  if (line.role === "band" && line.upper) {
    const edge = { ...trace, line: { width: 0 }, hoverinfo: "skip" };
    return [edge, { ...edge, y: scale(line.upper, ySize), fill: "tonexty", fillcolor: BAND }];
  }
  const hovertemplate = "%{x:.4~g}, %{y:.4~g}<extra>%{fullData.name}</extra>";
  const look = {
    line: { color: line.colour, width: line.width, dash: line.dash },
    marker: { color: line.colour, size: line.symbol ? 12 : 7, symbol: line.symbol },
  };
  const mode = ["points", "marks"].includes(line.role) ? "markers" : "lines";
  return [{ ...trace, ...look, hovertemplate, mode }];
}

export function legendEntry(line) {
  const mark = line.width
    ? svg("path", {
        d: "M0 6h26",
        stroke: line.colour,
        "stroke-width": Math.max(line.width, 2),
        "stroke-dasharray": line.dash,
      })
    : line.symbol
      ? svg("path", { d: SYMBOLS[line.symbol], fill: line.colour })
      : svg("circle", { cx: 13, cy: 6, r: 4, fill: line.colour });
  return h(
    "span",
    null,
    svg("svg", { width: 26, height: 12, "aria-hidden": "true" }, mark),
    line.legend ?? line.label,
  );
}
