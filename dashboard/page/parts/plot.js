// Any channel against time or against another.

import { attempt, get, runPath } from "../api.js";
import { h, show } from "../dom.js";
import { channelOf, TIME } from "../format.js";
import { t } from "../words.js";
import { Chart } from "./chart.js";

const MOST_ROWS = 9000;

export class Plot {
  #run;
  #chart;
  #menus;
  #rows = null;
  #sampled = h("span.muted", { hidden: true }, t("A long run is sampled here. The export has every value."));

  constructor(signal, run) {
    this.#run = run;
    this.#chart = new Chart(signal, t("Any channel"));
    const names = run.channels.map(({ name }) => name);
    const menu = (label, options, chosen) =>
      h(
        "select",
        { "aria-label": label, onchange: () => this.load() },
        options.map(([value, text]) => h("option", { value, selected: value === chosen }, text)),
      );
    const channels = names.map((name) => [name, name]);
    this.#menus = {
      x: menu(t("Horizontal axis"), [["time", t("Time")], ...channels], "time"),
      y: menu(t("Vertical axis"), channels, run.load.name),
    };
    const choice = h(
      ".inline",
      null,
      h("span.muted", null, t("Vertical axis")),
      this.#menus.y,
      h("span.muted", null, t("Horizontal axis")),
      this.#menus.x,
    );
    this.element = h(".any-channel", null, choice, this.#sampled, this.#chart.element);
  }

  choose(name) {
    this.#menus.y.value = name;
  }

  async load() {
    const [x, y] = [this.#menus.x.value, this.#menus.y.value];
    const query = new URLSearchParams(
      [...new Set([x, y])].filter((name) => name !== "time").map((name) => ["channel", name]),
    );
    const axis = (name) =>
      name === "time" ? { ...TIME, label: t("Time") } : { ...channelOf(this.#run, name), label: name };
    this.#rows = null;
    const series = get(runPath(this.#run.name, `/series?${query}`));
    if (!(await attempt(series)) || x !== this.#menus.x.value || y !== this.#menus.y.value) return;
    const { time, values, sampled } = await series;
    const column = (name) => [...(name === "time" ? time : values[name])];
    this.#rows = { names: { x, y }, x: column(x), y: column(y), last: time.at(-1) ?? -Infinity, since: null };
    show(this.#sampled, sampled);
    this.#chart.draw({ x: axis(x), y: axis(y), lines: [] });
    this.#chart.grow(y, this.#rows.x, this.#rows.y, time.length, false);
  }

  /** Add the values of a live status. Before the start, time counts from when the plot was opened. */
  add(status) {
    const rows = this.#rows;
    if (!rows) return;
    if (rows.x.length > MOST_ROWS || (rows.since != null && status.time != null)) return this.load();
    const time = status.time ?? status.clock - (rows.since ??= status.clock);
    if (time <= rows.last) return;
    rows.last = time;
    for (const axis of ["x", "y"])
      rows[axis].push(rows.names[axis] === "time" ? time : status.values[rows.names[axis]]);
    this.#chart.grow(rows.names.y, rows.x, rows.y);
  }
}
