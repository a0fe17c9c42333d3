// The rig's page: its header, its keys, and which view is shown.

import { session, signIn } from "./api.js";
import { h, pause, put, show, whenChanged, write } from "./dom.js";
import { allowed, command, live, startLive, stop, watch } from "./live.js";
import { shownState, statePill } from "./parts/states.js";
import { carriesFiles } from "./review/drop.js";
import { fileView } from "./review/file.js";
import { importView } from "./review/importing.js";
import { rigFlags, rigWarnings, soundAlarms } from "./rig/readings.js";
import { brand, choices, tokenForm } from "./shell.js";
import { compareView } from "./views/compare.js";
import { guideView } from "./views/guide.js";
import { prepareView } from "./views/prepare.js";
import { needsRig, orReadings, rigView } from "./views/rig.js";
import { runView } from "./views/run.js";
import { runsView } from "./views/runs.js";
import { testView } from "./views/test.js";
import { loadWords, t } from "./words.js";

// Each view fills `root`, and lets go of everything when `signal` aborts.
const VIEWS = new Map([
  ["rig", rigView],
  ["prepare", (...given) => (live.readings.usable === false ? needsRig : prepareView)(...given)],
  ["test", orReadings(testView)],
  ["guide", orReadings(guideView)],
  ["runs", runsView],
  ["run", runView],
  ["file", fileView],
  ["import", importView],
  ["compare", compareView],
  ["token", (root) => put(root, tokenForm(t("Operate this rig")))],
]);
const SECTIONS = { guide: "test", run: "runs", file: "runs", import: "runs", compare: "runs" };
const WARNINGS = {
  lost: "Connection lost. Nothing here is live, and the test may still be running.",
  silent: "The control process is silent. Nothing here is live. If the jack moves, use the emergency stop.",
};
let shown = new AbortController();

// A button that stops no machine must not pass for one that does, nor end the record just when it matters.
const cannotStop = () =>
  live.running &&
  live.status.watching === "machine" &&
  live.status.state === "running" &&
  (!live.status.can_stop || live.status.interlock_open);

function header(section, signal) {
  const operator = session.role === "operator";
  const tab = (name, label) =>
    h("a", { href: `#/${name}`, "aria-current": name === section && "page" }, t(label));
  const state = h("a.rig-state", { href: "#/test" });
  const mqtt = h("span.pill.warn", null, t("MQTT is down"));
  const warning = h(".warning", { role: "alert" });
  const stopButton = h(
    "button.stop",
    { onclick: stop, "aria-keyshortcuts": "Escape" },
    t("Stop"),
    h("kbd", null, "Esc"),
  );
  const drawState = whenChanged((name) => put(state, name && statePill(name)));
  const title = h(".contents");
  const drawTitle = whenChanged((name) => {
    put(title, brand(name));
    document.title = `${name} · timber-rig`;
  });
  watch(signal, () => {
    drawTitle(live.readings.name ?? session.rig);
    document.body.dataset.link = live.link;
    write(warning, t(WARNINGS[live.link]));
    drawState(live.fresh && section !== "test" && shownState(live.status));
    stopButton.classList.toggle("idle", live.link === "good" && !live.rig.running && !live.rig.connecting);
    show(stopButton, !cannotStop());
    show(mqtt, live.rig.mqtt_problem);
    mqtt.title = live.rig.mqtt_problem ?? "";
  });
  return [
    h(
      ".bar",
      null,
      title,
      h("nav", null, tab("rig", "Rig"), operator && tab("prepare", "Prepare"), tab("test", "Test"), tab("runs", "Runs")),
      h(".flags", null, rigFlags(signal, section), state, mqtt),
      choices(draw),
      operator ? stopButton : h("a.viewing", { href: "#/token" }, t("Viewing only")),
    ),
    warning,
    rigWarnings(signal),
  ];
}

function draw() {
  shown.abort();
  shown = new AbortController();
  const { signal } = shown;
  const [asked, ...names] = location.hash.split("?")[0].split("/").slice(1);
  const name = VIEWS.has(asked) && (asked !== "prepare" || session.role === "operator") ? asked : "test";
  const root = h(`.view.view-${name}`);
  put(document.querySelector("header"), header(SECTIONS[name] ?? name, signal));
  put(document.querySelector("main"), root);
  (async () => VIEWS.get(name)(root, signal, ...names.map(decodeURIComponent)))().catch((error) =>
    put(root, h(".notice.bad", null, error.message)),
  );
}

function onKey(event) {
  const typing = event.target.matches("input, textarea, select");
  // In a field, Escape also cancels Japanese input, and must then not stop the test.
  if (event.repeat || (typing && (event.isComposing || event.keyCode === 229))) return;
  if (event.key === "Escape" || (event.keyCode === 229 && event.code === "Escape")) return cannotStop() || stop();
  if (typing || event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.code === "KeyH" && allowed("hold")) command("hold");
  if (event.code === "KeyN" && document.getElementById("note")) {
    event.preventDefault();
    document.getElementById("note").focus();
  }
}

addEventListener("hashchange", () => location.hash.startsWith("#token=") && location.reload());
await Promise.all([signIn(), loadWords()]);
if (session.role) {
  if (session.role === "operator") addEventListener("keydown", onKey);
  // A dropped file would be opened in place of the page, and take Stop with it.
  for (const name of ["dragover", "drop"])
    addEventListener(name, (event) => {
      if (carriesFiles(event) && event.target.type !== "file") event.preventDefault();
    });
  startLive();
  soundAlarms();
  while (!location.hash && live.link === "opening") await pause(10);
  const ownRig = session.role === "operator" && live.readings.revision;
  const home = !ownRig ? "#/prepare" : live.readings.usable ? "#/rig" : "#/rig/form";
  if (!location.hash && !live.run && !live.rig.connecting) history.replaceState(null, "", home);
  addEventListener("hashchange", () => {
    draw();
    scrollTo(0, 0);
  });
  draw();
  document.getElementById("plotly").src = "plotly.js";
} else {
  put(document.querySelector("main"), tokenForm(t("A token is needed")));
}
