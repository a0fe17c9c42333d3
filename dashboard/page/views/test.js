// The test on the rig.

import { attempt, get, post, runPath, session } from "../api.js";
import { card, h, pause, put, show, whenChanged, write } from "../dom.js";
import { channelOf, clock, NONE } from "../format.js";
import { command, commanding, live, watch } from "../live.js";
import { isMoment } from "../pair.js";
import { changePanel } from "../parts/changes.js";
import { channelOverview, troubled } from "../parts/channels.js";
import { beforeStart, checklist, notices, outcome, toolbar } from "../parts/controls.js";
import { eventRows, noteForm } from "../parts/events.js";
import { mainChart } from "../parts/figures.js";
import { pictures, resultsTable, tableCard } from "../parts/findings.js";
import { stillLoaded } from "../parts/loaded.js";
import { marks } from "../parts/marks.js";
import { largeNumbers } from "../parts/numbers.js";
import { Plot } from "../parts/plot.js";
import { margins } from "../parts/readouts.js";
import { placeInProgram } from "../parts/place.js";
import { shownState, statePill } from "../parts/states.js";
import { thresholdForm } from "../parts/threshold.js";
import { watchNotices, watchToolbar } from "../parts/watching.js";
import { t } from "../words.js";

const FINDINGS_PERIOD = 500;

function heading(signal) {
  const { run } = live;
  const [pill, step, count, time, bar] = [
    h("span"),
    h("b"),
    h("span.muted"),
    h("span.times"),
    h("progress", { "aria-label": t("Program") }),
  ];
  const drawPill = whenChanged((state) => put(pill, statePill(state)));
  const { watching } = live.status;
  const byHand = !watching && run.jack !== "powered";
  const guide = byHand && h("a.button", { href: "#/guide" }, t("Open the guide"));
  watch(signal, () => {
    const { status, fresh, running } = live;
    drawPill(live.link !== "good" ? "silent" : (outcome()?.status ?? shownState(status)));
    const testing = running && status.state !== "loaded";
    write(step, testing && live.run.started ? placeInProgram(status, status.label) : "");
    write(count, watching ? "" : t("Step {0} of {1}", Math.min(status.step + 1, status.steps), status.steps));
    const left = status.time_left != null && t("about {0} left", fresh ? clock(status.time_left) : NONE);
    write(time, [status.time != null && clock(status.time), testing && left].filter(Boolean).join(" · "));
    const done = status.done ?? status.step / status.steps;
    bar.value = status.status === "completed" ? 1 : Number(done.toFixed(3));
    if (guide) show(guide, running);
  });
  const about = [run.series, run.simulated && t("Simulated")].filter(Boolean).join(" · ");
  return h(
    "section.card.heading",
    null,
    h(".specimen", null, h(".title", null, h("h1", null, run.specimen), pill), h("p.muted", null, about)),
    h(".program.fades", null, h(".caption", null, h("span", null, count, step), time), !watching && bar),
    h(".actions", null, guide, watching ? watchToolbar(signal) : toolbar(signal)),
  );
}

function curvePanel(signal) {
  const chart = mainChart(signal, live.run);
  const update = () => {
    chart.grow(t("Measured"), live.curve.displacement, live.curve.load, live.curve.load.length, live.running);
    chart.mark(marks(live.events));
  };
  return { element: chart.element, update, title: isMoment(live.run) ? "Moment curve" : null };
}

function methodPanel(signal, force) {
  const [figures, tables] = [h(".contents"), h(".contents")];
  const results = h(".scroll", { tabindex: 0 });
  const drawPictures = pictures(figures, signal, force);
  const drawResults = whenChanged((found) => put(results, resultsTable(found)));
  const drawTables = whenChanged((found) => put(tables, found.map(tableCard)));
  const draw = (findings) => {
    drawPictures(findings);
    drawResults(findings.results);
    drawTables(findings.tables);
  };
  return { element: h(".gallery", null, figures, card(t("Results so far"), results), tables), draw };
}

/** Asks again only after the last answer, so a costly method sets its own pace. */
async function followFindings(signal, draw) {
  const { name } = live.run;
  let final = false;
  while (!signal.aborted) {
    if (live.run?.started && live.link === "good" && !document.hidden && (live.running || !final)) {
      const ended = !live.running;
      const findings = await get(runPath(name, "/findings")).catch(() => null);
      if (findings && !signal.aborted) draw(findings);
      final = ended && Boolean(findings);
    }
    await pause(FINDINGS_PERIOD);
  }
}

function eventsCard(signal) {
  const list = h("ol.events", { tabindex: 0, "aria-label": t("Events") });
  const form = noteForm(live.run.name, (text) =>
    live.running
      ? command("note", { text })
      : attempt(post(runPath(live.run.name, "/annotations"), { kind: "note", text })),
  );
  let drawn = [null, 0];
  watch(signal, () => {
    show(form, live.running ? commanding() : session.role === "operator");
    if (drawn[0] !== live.events || drawn[1] !== live.events.length)
      put(list, eventRows(live.events.slice(-200), live.run));
    drawn = [live.events, live.events.length];
  });
  return h("section.card.log", null, h("h2", null, t("Events")), form, list);
}

/** `panels` maps a label to `{element, update, opened, title}`; only the open one is kept up to date. */
function tabs(signal, panels, beside) {
  let current;
  const buttons = new Map();
  const open = (label) => {
    current = label;
    for (const [name, panel] of Object.entries(panels)) {
      show(panel.element, name === label);
      buttons.get(name).setAttribute("aria-selected", name === label);
    }
    panels[label].opened?.();
    panels[label].update?.();
  };
  for (const label of Object.keys(panels))
    buttons.set(label, h("button", { role: "tab", onclick: () => open(label) }, t(panels[label].title ?? label)));
  watch(signal, () => panels[current]?.update?.());
  const body = h(
    ".panel.fades",
    { role: "tabpanel" },
    Object.values(panels).map((panel) => panel.element),
  );
  return {
    element: h(
      "section.card.stage",
      null,
      h(".above", null, h(".tabs", { role: "tablist" }, [...buttons.values()]), beside),
      body,
    ),
    open,
    buttons,
  };
}

function bench(signal) {
  const force = channelOf(live.run, live.run.cell.name);
  const plot = new Plot(signal, live.run);
  const method = methodPanel(signal, force);
  let findings = null;
  const numbers = largeNumbers(signal);
  const panels = {
    Curve: curvePanel(signal),
    "Analysis": { element: method.element, opened: () => findings && method.draw(findings) },
    "Any channel": {
      element: plot.element,
      opened: () => plot.load(),
      update: () => live.fresh && plot.add(live.status),
    },
    Channels: channelOverview(signal, (name) => {
      plot.choose(name);
      stage.open("Any channel");
    }),
  };
  const stage = tabs(signal, panels, numbers.button);
  const glance = h(".glance.fades");
  const drawGlance = pictures(glance, signal, force, 1);
  followFindings(signal, (found) => {
    findings = found;
    drawGlance(found);
    if (!method.element.hidden) method.draw(found);
  });

  const badge = h("span.badge");
  stage.buttons.get("Channels").append(badge);
  const check = h("button", { onclick: () => stage.open("Channels") });
  const openFirst = whenChanged((preparing) => stage.open(preparing ? "Channels" : "Curve"));
  watch(signal, () => {
    const count = live.fresh ? troubled().length : 0;
    write(badge, count ? String(count) : "");
    write(check, !live.fresh ? NONE : count ? t("{0} to look at", count) : t("All read well"));
    openFirst(!live.run.started);
    show(glance, !beforeStart());
  });
  return [
    heading(signal),
    stillLoaded(signal),
    notices(signal),
    live.run.jack === "machine" && watchNotices(signal),
    thresholdForm(signal),
    changePanel(signal),
    h(
      ".work",
      null,
      checklist(signal, check),
      h(".main", null, numbers.elements, stage.element),
      h(".side", null, glance, margins(signal), eventsCard(signal)),
    ),
  ];
}

function empty(connecting, failure) {
  if (connecting) return h(".empty", null, h(".spinner"), h("h1", null, t("Connecting to the instruments")));
  return h(
    ".empty",
    null,
    h("h1", null, t(failure ? "The test could not be set up" : "No test is on the rig")),
    failure && h(".notice.bad", null, h("span", null, failure)),
    session.role === "operator"
      ? h("a.button.primary", { href: "#/prepare" }, t("Prepare a test"))
      : h("p", null, t("A test shows here as soon as it begins.")),
  );
}

export function testView(root, signal) {
  let mounted = new AbortController();
  signal.addEventListener("abort", () => mounted.abort());
  const mount = whenChanged((name, connecting, failure) => {
    mounted.abort();
    mounted = new AbortController();
    put(root, name ? bench(mounted.signal) : live.link !== "opening" && empty(connecting, failure));
  });
  watch(signal, () => {
    const { run, status, rig } = live;
    if (run && status && !rig.connecting && (live.running || run.started)) mount(run.name, false, "", live.language);
    else mount(null, rig.connecting || rig.running, rig.failure, live.link === "opening");
  });
}
