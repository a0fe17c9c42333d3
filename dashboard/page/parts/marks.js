// Cracks and slips as marks on the main curve.

import { t } from "../words.js";

const KINDS = [
  { kind: "crack", label: "Crack", symbol: "x", colour: "#b3200f" },
  { kind: "slip", label: "Sudden slip", symbol: "diamond", colour: "#7b3294" },
];

/**
 * A chart's lines for these events, whose `at` is the load and the displacement where the fall began.
 * @param {{kind: string, at: [number, number]}[]} events
 */
export function marks(events) {
  return KINDS.flatMap(({ kind, label, ...look }) => {
    const places = events.filter((event) => event.kind === kind).map((event) => event.at);
    const [x, y] = [places.map((at) => at[1]), places.map((at) => at[0])];
    return places.length ? [{ ...look, label: t(label), role: "marks", x, y }] : [];
  });
}
