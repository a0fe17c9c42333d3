// Every channel at a glance, and what can be done to the chosen one.

import { h, put, whenChanged, write } from "../dom.js";
import { NONE, reading, unitOf, withUnit } from "../format.js";
import { allowed, command, commanding, live } from "../live.js";
import { t } from "../words.js";
import { twice } from "./controls.js";
import { fitted } from "./fit.js";
import { placeDot, resetGauge } from "./travel.js";

const PERIOD = 250;
const HEALTH = {
  missing: ["No reading", "bad"],
  overload: ["Saturated", "bad"],
  "near-end": ["Near end of travel", "warn"],
  released: ["Being re-set", "warn"],
  removed: ["Taken off", "calm"],
};

/** The channels that need looking at. */
export const troubled = () =>
  Object.keys(live.status.health).filter((name) => live.status.health[name] !== "removed");

const healthPill = (state, ...before) =>
  h(`span.pill.${HEALTH[state]?.[1] ?? "warn"}`, null, before, t(HEALTH[state]?.[0] ?? state));

function gaugeActions(channel, state, standing) {
  const give = (name) => () => command(name, { channel: channel.name });
  if (channel.kind === "typed") {
    const input = h("input", { required: true, size: 10, inputmode: "decimal", "aria-label": channel.name });
    const onsubmit = async (event) => {
      event.preventDefault();
      if (await command("enter", { channel: channel.name, value: input.value })) input.value = "";
    };
    return h(
      "form.inline",
      { onsubmit },
      input,
      channel.unit,
      h("button.primary", null, t("Enter the reading")),
    );
  }
  if (channel.kind !== "measured" || state === "removed" || channel.name === live.run.cell.name) return null;
  const released = state === "released";
  const hint = !standing
    ? "Hold the test to re-set a gauge."
    : released && "Move the gauge, let it settle, then restore it.";
  return [
    released
      ? h("button.primary", { onclick: give("restore_gauge"), disabled: !standing }, t("Restore gauge"))
      : h("button", { onclick: give("release_gauge"), disabled: !standing }, t("Re-set gauge")),
    twice(t("Take off"), t("Take off for good?"), give("remove_gauge")),
    h("span.muted", null, t(hint)),
  ];
}

/** `plot` is called with the name of a channel to draw. */
export function channelOverview(signal, plot) {
  const channels = new Map(live.run.channels.map((channel) => [channel.name, channel]));
  const [trouble, detail, chosenValue] = [h(".inline"), h(".detail"), h("strong")];
  const resetting = resetGauge(signal);
  const size = channels.size <= 16 ? "few" : channels.size <= 48 ? "some" : "many";
  let chosen = null;
  let due = 0;
  const choose = (name) => {
    [chosen, due] = [name, 0];
    update();
  };

  const tiles = [...channels.values()].map((channel) => {
    const [value, travel] = [h("span.value"), h("i")];
    const element = h(
      "button.tile",
      { "data-channel": channel.name, title: [channel.name, channel.description].filter(Boolean).join("\n"), onclick: () => choose(channel.name) },
      h("span.name", null, channel.name),
      fitted(signal, value, h("span.unit", null, unitOf(channel))),
      size !== "many" && channel.description && h("small", null, channel.description),
      channel.range && h("span.travel", null, travel),
    );
    return { channel, element, value, travel };
  });
  const groupOf = ({ kind, source }) =>
    kind === "derived" ? t("Derived") : kind === "typed" ? t("Typed in") : source;
  // Small groups share the first row, and derived channels come last.
  const rank = ([, members]) => (members[0].channel.kind === "derived" ? Infinity : members.length);
  const groups = [...new Set(tiles.map((tile) => groupOf(tile.channel)))]
    .map((name) => [name, tiles.filter((tile) => groupOf(tile.channel) === name)])
    .sort((a, b) => rank(a) - rank(b))
    .map(([name, members]) =>
      h(
        "section",
        { style: `--tiles: ${members.length}; --letters: ${Math.max(...members.map((tile) => tile.channel.name.length))}` },
        h("h3", null, name),
        h(
          ".tiles",
          null,
          members.map((tile) => tile.element),
        ),
      ),
    );
  const measured = tiles.filter((tile) => tile.channel.kind === "measured").length;

  const drawTrouble = whenChanged((entries, fresh) => {
    const pills = entries
      .slice(0, 12)
      .map(([name, state]) =>
        h("button.bare", { onclick: () => choose(name) }, healthPill(state, `${name}: `)),
      );
    const well = h("span.pill.good", null, t("All {0} channels read well", measured));
    put(
      trouble,
      !fresh
        ? h("span.pill.calm", null, t("Not live"))
        : entries.length
          ? [pills, entries.length > 12 && `+${entries.length - 12}`]
          : well,
    );
  });
  const drawDetail = whenChanged((name, state, operating, standing) =>
    put(
      detail,
      name
        ? [
            h("b", null, name),
            channels.get(name).description && h("span.described-as", null, channels.get(name).description),
            chosenValue,
            state && healthPill(state),
            h("button", { onclick: () => plot(name) }, t("Plot")),
            operating && gaugeActions(channels.get(name), state, standing),
          ]
        : h("span.muted", null, t("Choose a channel to plot it, re-set it or take it off.")),
    ),
  );

  function update() {
    // A gauge that is being re-set is the one to look at, also after a reload.
    chosen ??= Object.keys(live.status.released ?? {})[0] ?? null;
    resetting.update(chosen);
    // Stale numbers are cleared at once; fresh ones need not flicker faster than they can be read.
    if (live.fresh && performance.now() < due) return;
    due = performance.now() + PERIOD;
    const { values, health } = live.fresh ? live.status : { values: {}, health: {} };
    tiles.forEach(({ channel, element, value, travel }, index) => {
      const [now, state, range] = [
        values[channel.name],
        health[channel.name],
        live.run.channels[index].range,
      ];
      const worded = state && now == null;
      write(value, worded ? t(HEALTH[state]?.[0]) : reading(now, channel));
      element.className = [
        "tile",
        HEALTH[state]?.[1],
        worded && "worded",
        channel.name === chosen && "chosen",
      ]
        .filter(Boolean)
        .join(" ");
      placeDot(travel, now, range);
    });
    drawTrouble(Object.entries(health), live.fresh);
    drawDetail(chosen, health[chosen], live.running && commanding(), allowed("release_gauge"));
    write(chosenValue, chosen ? withUnit(values[chosen], channels.get(chosen), reading) : NONE);
  }

  return { element: h(".channels", null, trouble, detail, resetting.element, h(`.groups.${size}`, null, groups)), update };
}
