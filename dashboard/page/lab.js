// The lab's page: every rig that publishes to the broker.

import { get, session, signIn } from "./api.js";
import { h, pause, put, svg, write } from "./dom.js";
import { clock, NONE, reading, unitOf } from "./format.js";
import { curveTitle, leastSpans, wordsOf } from "./pair.js";
import { shownState, statePill } from "./parts/states.js";
import { brand, choices, tokenForm } from "./shell.js";
import { loadWords, t } from "./words.js";

const STALE_AFTER = 850;
const warning = h(".warning", { role: "alert" });
let lab = null;
let heardAt = Infinity;

function sketch(rig) {
  const least = leastSpans(rig);
  const place = (values, length, reach) => {
    const known = [0, reach, ...values.filter((value) => value != null)];
    const low = Math.min(...known);
    const span = Math.max(...known) - low;
    return (value) => (2 + ((length - 4) * (value - low)) / span).toFixed(1);
  };
  const { load, displacement } = rig.curve ?? { load: [], displacement: [] };
  const [x, y] = [place(displacement, 400, least.displacement), place(load, 200, least.load)];
  const valid = (row) => load[row] != null && displacement[row] != null;
  const d = load.map((_, row) =>
    valid(row) ? `${valid(row - 1) ? "L" : "M"}${x(displacement[row])} ${200 - y(load[row])}` : "",
  );
  const attributes = { class: "sketch", viewBox: "0 0 400 200", preserveAspectRatio: "none", role: "img" };
  return svg(
    "svg",
    { ...attributes, "aria-label": curveTitle(rig) },
    svg("path", { d: d.join("") }),
  );
}

function rigCard(rig, fresh) {
  const readout = (label, channel) =>
    h(
      ".readout",
      null,
      h("span.label", null, t(label)),
      h("span.value", null, fresh && channel ? reading(channel.value, channel) : NONE),
      channel && h("span.unit", null, unitOf(channel)),
    );
  const state = !fresh ? "silent" : rig.state === "ended" ? rig.status : shownState(rig);
  const going = fresh && rig.live;
  const over = ["ended", "loaded"].includes(rig.state);
  const message = fresh && rig.online && (over ? rig.reason : (rig.alarm ?? rig.prompt ?? rig.label));
  const leftLoaded = fresh && rig.state === "ended" && rig.loaded;
  return h(
    "section.card.rig",
    { "data-state": state, "data-live": going },
    h(".title", null, h("h2", null, rig.rig), statePill(state)),
    h("p.muted", null, rig.specimen || NONE, rig.simulated && ` · ${t("Simulated")}`),
    h(".readouts", null, ["load", "displacement"].map((role) => readout(wordsOf(rig)[role].name, rig[role]))),
    sketch(rig),
    h("progress", { max: rig.steps || 1, value: rig.step }),
    h(
      ".caption",
      null,
      h("span", null, message),
      leftLoaded && h("b", null, t("The specimen was left loaded.")),
      going && !over && h("span", null, t("about {0} left", clock(rig.time_left))),
    ),
  );
}

function draw() {
  const fresh = performance.now() - heardAt < STALE_AFTER;
  const noBroker =
    lab?.problem && t("The broker cannot be reached ({0}). Nothing here is live.", lab.problem);
  write(warning, fresh ? (noBroker ?? "") : t("Connection lost. Nothing here is live."));
  if (!lab) return;
  const empty = h(
    ".empty",
    null,
    h("h1", null, t("No rig has been heard yet")),
    h("p", null, t("Start each one with rig serve --mqtt BROKER.")),
  );
  put(
    document.querySelector("main"),
    lab.rigs.length
      ? h(
          ".view.view-lab",
          null,
          lab.rigs.map((rig) => rigCard(rig, fresh)),
        )
      : empty,
  );
}

function drawHeader() {
  document.title = `${t("Laboratory")} · timber-rig`;
  put(
    document.querySelector("header"),
    h(".bar.plain", null, brand(t("Laboratory")), choices(drawHeader)),
    warning,
  );
}

async function follow() {
  for (;;) {
    const askedAt = performance.now();
    const answer = await get("api/lab").catch(() => null);
    if (answer) [lab, heardAt] = [answer, askedAt];
    else heardAt = -Infinity;
    draw();
    await pause(200);
  }
}

await Promise.all([signIn(), loadWords()]);
if (session.role) {
  drawHeader();
  setInterval(() => performance.now() - heardAt > STALE_AFTER && draw(), 100);
  follow();
} else {
  put(document.querySelector("main"), tokenForm(t("A token is needed")));
}
