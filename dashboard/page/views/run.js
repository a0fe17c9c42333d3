// One stored run: its curve and replay, results, failure mode, photos, report and downloads.

import { attempt, get, post, runPath, session } from "../api.js";
import { card, h, put, write } from "../dom.js";
import { channelOf, clock, date, reading, withUnit } from "../format.js";
import { afterwards } from "../parts/controls.js";
import { eventRows, noteForm } from "../parts/events.js";
import { mainChart } from "../parts/figures.js";
import { choiceLabel } from "../parts/form.js";
import { marks } from "../parts/marks.js";
import { Plot } from "../parts/plot.js";
import { statePill } from "../parts/states.js";
import { issuingCard } from "../review/issuing.js";
import { photos } from "../review/photos.js";
import { study } from "../review/study.js";
import { t } from "../words.js";

const REPLAY_SECONDS = 25;
const FORMATS = { csv: "CSV", xlsx: "Excel", parquet: "Parquet", tdms: "TDMS" };
const FAILURE_MODES = [
  "Splitting",
  "Tension along the grain",
  "Bending failure",
  "Shear failure",
  "Buckling",
  "Embedment",
  "Fastener yield",
  "Fastener pull-out",
  "Glue line failure",
  "No failure",
];

function replay(signal, run, chart) {
  const { time, load, displacement } = run.curve;
  const end = time.at(-1) ?? 0;
  const slider = h("input", { type: "range", max: 1000, value: 1000, "aria-label": t("Replay") });
  const [button, place] = [h("button", null, t("Replay")), h("span.place")];
  let startedAt = null;
  const seek = (share) => {
    const whole = share >= 1;
    const count = whole
      ? time.length
      : Math.max(
          1,
          time.findIndex((at) => at > share * end),
        );
    chart.grow(t("Measured"), displacement, load, count, !whole);
    const at = (column, { name }) => withUnit(column[count - 1], channelOf(run, name), reading);
    write(place, `${clock(time[count - 1])} · ${at(load, run.load)} · ${at(displacement, run.displacement)}`);
  };
  const setPlaying = (playing) => {
    startedAt = playing ? performance.now() - REPLAY_SECONDS * (slider.value % 1000) : null;
    write(button, t(playing ? "Pause" : "Replay"));
  };
  const advance = () => {
    if (startedAt == null || signal.aborted) return;
    const share = (performance.now() - startedAt) / (1000 * REPLAY_SECONDS);
    slider.value = 1000 * share;
    seek(share);
    if (share < 1) requestAnimationFrame(advance);
    else setPlaying(false);
  };
  button.addEventListener("click", () => {
    setPlaying(startedAt == null);
    advance();
  });
  slider.addEventListener("input", () => {
    setPlaying(false);
    seek(slider.value / 1000);
  });
  seek(1);
  return h("section.card.tall", null, chart.element, h(".replay", null, button, slider, place));
}

function failureForm(run, annotate) {
  const input = h("input", {
    id: "failure",
    list: "modes",
    value: run.failure_mode,
    required: true,
    maxlength: 2000,
    autocomplete: "off",
    "aria-label": t("Failure mode"),
    placeholder: t("How did it fail?"),
  });
  const onsubmit = (event) => {
    event.preventDefault();
    annotate("failure_mode", input.value);
  };
  const modes = h(
    "datalist",
    { id: "modes" },
    FAILURE_MODES.map((mode) => h("option", { value: t(mode) })),
  );
  return h("form.inline", { onsubmit }, input, modes, h("button", null, t("Save")));
}

function title(run, links) {
  const about = [
    run.series,
    date(run.created),
    clock(run.duration),
    run.simulated && t("Simulated"),
    run.reason,
    run.loaded && run.status !== "running" && t("The specimen was left loaded."),
  ];
  return h(
    ".page-title",
    null,
    h(
      "div",
      null,
      h(".title", null, h("h1", null, run.specimen), statePill(run.status)),
      h("p.muted", null, about.filter(Boolean).join(" · ")),
    ),
    h(
      ".inline",
      null,
      run.status === "running"
        ? h("a.button", { href: "#/test" }, t("Watch it live"))
        : afterwards(run.name, run),
      links,
    ),
  );
}

export async function runView(root, signal, name) {
  const run = await get(runPath(name));
  if (signal.aborted) return;
  const editable = session.role === "operator" && run.status !== "running";
  const failure = h(".stack");
  const events = h("ol.events", { tabindex: 0, "aria-label": t("Events") });
  // A plain recording may lack half of the main pair. Its channels against time then take the curve's place.
  const chart = run.load.name && run.displacement.name ? mainChart(signal, run) : null;
  const plot = new Plot(signal, run);
  const curve = chart ? replay(signal, run, chart) : h("section.card.tall", null, plot.element);
  const source = new URLSearchParams({ run: name });
  const found = study(signal, source, { curve, force: channelOf(run, (run.cell ?? run.load).name), notes: run.notes });

  async function refresh() {
    Object.assign(run, await get(runPath(name, "/events")));
    const mode = editable
      ? failureForm(run, annotate)
      : h("p", null, run.failure_mode || t("No failure mode has been entered."));
    put(failure, mode, photos(run, editable, refresh));
    put(events, eventRows(run.events, run));
    chart?.mark(marks(run.events));
  }
  function annotate(kind, text) {
    return attempt(post(runPath(name, "/annotations"), { kind, text }).then(refresh)).then((kept) => {
      // A test method may read off the failure mode.
      if (kept && kind === "failure_mode") found.refresh();
      return kept;
    });
  }

  const downloads = Object.entries(FORMATS).map(([format, label]) =>
    h("a.button", { href: runPath(name, `/export?format=${format}`), download: true }, label),
  );
  const details = Object.entries(run.details).map(([key, value]) =>
    h(
      "tr",
      null,
      h(
        "th",
        { scope: "row" },
        t(choiceLabel("specimen", key[0].toUpperCase() + key.slice(1).replaceAll("_", " "))),
      ),
      h("td", null, choiceLabel(key, value)),
    ),
  );
  put(
    root,
    title(run, found.links),
    found.key,
    h(
      ".pair",
      null,
      found.stage,
      h(
        ".stack",
        null,
        found.form,
        card(t("Failure mode and photos"), failure),
        card(t("Download every channel"), h(".inline", null, downloads)),
      ),
    ),
    found.all,
    editable && issuingCard(source),
    h(
      ".gallery",
      null,
      found.more,
      h(
        "section.card.log",
        null,
        h("h2", null, t("Events")),
        editable && noteForm(name, (text) => annotate("note", text)),
        events,
      ),
    ),
    chart &&
      h(
        "details.card",
        { ontoggle: ({ target }) => target.open && plot.load() },
        h("summary", null, t("Any channel")),
        plot.element,
      ),
    details.length > 0 &&
      h("details.card", null, h("summary", null, t("Specimen")), h("table", null, h("tbody", null, details))),
  );
  if (!chart) plot.load();
  await Promise.all([found.refresh(), attempt(refresh())]);
}
