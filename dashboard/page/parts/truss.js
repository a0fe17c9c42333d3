// A bar structure in 3D, coloured by member force. Dragging or the arrow keys turn it.

import { h, put, svg } from "../dom.js";
import { reading, withUnit } from "../format.js";
import { t } from "../words.js";

const [WIDTH, HEIGHT, EDGE] = [480, 270, 12];
const MAGNIFIED = 5;
const [TENSION, COMPRESSION, SLACK] = [
  [0, 102, 180],
  [213, 84, 0],
  [178, 178, 178],
];

const rgb = (parts) => `rgb(${parts.map(Math.round).join(",")})`;

export class Truss {
  #picture = svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, tabindex: 0, role: "img" });
  #caption = h(".caption");
  #yaw = -0.17;
  #pitch = 0.56;
  #structure;
  #force;

  /** `force` is a quantity that gives the unit of forces. */
  constructor(force) {
    this.#force = force;
    this.element = h("figure.truss", null, this.#picture, this.#caption);
    this.#picture.addEventListener(
      "pointermove",
      (event) => event.buttons && this.#turn(event.movementX / 120, event.movementY / 120),
    );
    this.#picture.addEventListener("keydown", (event) => {
      const turn = { ArrowLeft: [-0.1, 0], ArrowRight: [0.1, 0], ArrowUp: [0, -0.1], ArrowDown: [0, 0.1] }[
        event.key
      ];
      if (!turn) return;
      event.preventDefault();
      this.#turn(...turn);
    });
  }

  #turn(yaw, pitch) {
    this.#yaw += yaw;
    this.#pitch = Math.min(Math.PI / 2, Math.max(0, this.#pitch + pitch));
    this.draw(this.#structure);
  }

  #project([x, y, z]) {
    const across = x * Math.cos(this.#yaw) - y * Math.sin(this.#yaw);
    const away = x * Math.sin(this.#yaw) + y * Math.cos(this.#yaw);
    const [sin, cos] = [Math.sin(this.#pitch), Math.cos(this.#pitch)];
    return [across, -(z * cos + away * sin), z * sin - away * cos];
  }

  /** Each node's place in the picture, which is fitted to the unloaded structure. */
  #places({ nodes, movements }) {
    const resting = Object.values(nodes).map((place) => this.#project(place));
    const ends = [0, 1].map((axis) =>
      [Math.min, Math.max].map((end) => end(...resting.map((place) => place[axis]))),
    );
    const scale = Math.min(
      ...[WIDTH, HEIGHT].map((room, axis) => (room - 2 * EDGE) / (ends[axis][1] - ends[axis][0] || 1)),
    );
    return new Map(
      Object.entries(nodes).map(([name, place]) => {
        const [x, y, nearness] = this.#project(
          place.map((at, axis) => at + MAGNIFIED * (movements[name]?.[axis] ?? 0)),
        );
        const centred = (value, axis) => (value - (ends[axis][0] + ends[axis][1]) / 2) * scale;
        return [name, { x: WIDTH / 2 + centred(x, 0), y: HEIGHT / 2 + centred(y, 1), nearness }];
      }),
    );
  }

  draw(structure) {
    this.#structure = structure;
    const places = this.#places(structure);
    const largest = Math.max(...structure.forces.map((force) => Math.abs(force ?? 0)));
    // Without a floor, the noise of an unloaded structure would show in full colour.
    const full = Math.max(largest, 0.02 * (this.#force.range?.[1] ?? 0), 1);
    const members = structure.members.map((ends, index) => {
      const [a, b] = ends.map((name) => places.get(name));
      const force = structure.forces[index];
      const share = Math.abs(force ?? 0) / full;
      const colour = (force > 0 ? TENSION : COMPRESSION).map(
        (part, i) => SLACK[i] + (part - SLACK[i]) * Math.sqrt(share),
      );
      const look =
        force == null
          ? { stroke: "#a9a9a9", "stroke-width": 1.2, "stroke-dasharray": "3 4" }
          : { stroke: rgb(colour), "stroke-width": 1.5 + 4 * share };
      const title = svg("title", null, `${ends.join("-")}: ${withUnit(force, this.#force, reading)}`);
      return [a.nearness + b.nearness, svg("line", { x1: a.x, y1: a.y, x2: b.x, y2: b.y, ...look }, title)];
    });
    const nodes = [...places].map(([name, { x, y }]) =>
      svg("circle", { cx: x, cy: y, r: 3 }, svg("title", null, name)),
    );
    put(
      this.#picture,
      members.sort((a, b) => a[0] - b[0]).map(([, line]) => line),
      nodes,
    );
    this.#picture.setAttribute("aria-label", structure.title);
    const key = (label, colour, sign) =>
      h(
        "span",
        null,
        h("i", { style: `background: ${rgb(colour)}` }),
        t(label),
        " ≤ ",
        withUnit(Math.max(0, ...structure.forces.map((force) => sign * (force ?? 0))), this.#force, reading),
      );
    put(
      this.#caption,
      key("Tension", TENSION, 1),
      key("Compression", COMPRESSION, -1),
      h(
        "span.whole",
        null,
        t("At {0}, movements × {1}", withUnit(structure.load, this.#force, reading), MAGNIFIED),
      ),
    );
  }
}
