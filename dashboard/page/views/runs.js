// The list of earlier runs and imported files.

import { get, session } from "../api.js";
import { h, put, write } from "../dom.js";
import { clock, date, withUnit } from "../format.js";
import { statePill } from "../parts/states.js";
import { dropZone } from "../review/drop.js";
import { t } from "../words.js";

const MOST_ROWS = 300;
const MOST_COMPARED = 40;

const fromRun = (run) => ({
  ...run,
  href: `#/run/${encodeURIComponent(run.name)}`,
  about: [run.series, run.simulated && t("Simulated")].filter(Boolean).join(" · "),
  pill: () => statePill(run.status),
  peak: withUnit(run.peak, run.load),
  ready: true,
});

const fromFile = (file) => ({
  ...file,
  href: `#/${file.choices ? "file" : "import"}/${file.key}`,
  about: file.file,
  pill: () => h(file.choices ? "span.pill.calm" : "span.pill.warn", null, t(file.choices ? "Imported" : "To confirm")),
  peak: withUnit(file.peak?.value, file.peak),
  ready: Boolean(file.choices),
});

function compareAddress(chosen) {
  const names = chosen.filter((each) => !each.key).map((run) => `/${encodeURIComponent(run.name)}`);
  const files = new URLSearchParams(chosen.filter((each) => each.key).map((file) => ["file", file.key]));
  return `#/compare${names.join("")}${files.size ? `?${files}` : ""}`;
}

export async function runsView(root, signal) {
  const operator = session.role === "operator";
  const imports = () => (operator ? get("api/imports") : { files: [] });
  const [stored, { files, limit }] = await Promise.all([get("api/runs"), imports()]);
  if (signal.aborted) return;
  let runs = [];
  const take = (imported) =>
    (runs = [...stored.map(fromRun), ...imported.map(fromFile)].sort((a, b) => b.created.localeCompare(a.created)));
  const chosen = new Map();
  const body = h("tbody");
  const onclick = () => (location.hash = compareAddress([...chosen.values()]));
  const compare = h(
    "button.primary",
    { disabled: true, onclick, title: t("Tick from 2 to {0} runs", MOST_COMPARED) },
    t("Compare"),
  );
  const hint = h("p.muted", null, t("Tick the specimens of a series for its statistics and its report."));
  const row = (run) => {
    const onchange = ({ target }) => {
      chosen[target.checked ? "set" : "delete"](run.href, run);
      compare.disabled = chosen.size < 2 || chosen.size > MOST_COMPARED;
      write(hint, compare.disabled ? compare.title : t("{0} ticked", chosen.size));
    };
    return h(
      "tr",
      null,
      h(
        "td.tick",
        null,
        h("input", {
          type: "checkbox",
          onchange,
          checked: chosen.has(run.href),
          disabled: !run.ready,
          "aria-label": t("Compare {0}", run.specimen),
        }),
      ),
      h("td", null, h("a", { href: run.href }, run.specimen), h("small", null, run.about)),
      h("td.optional.date", null, date(run.created)),
      h("td", null, run.pill()),
      h("td.number", null, run.peak),
      h("td.number.optional", null, clock(run.duration)),
      h("td.optional", null, run.failure_mode),
    );
  };
  const list = () => {
    const matches = runs.filter((run) =>
      [run.specimen, run.about, run.method, run.failure_mode, date(run.created)]
        .join(" ")
        .toLowerCase()
        .includes(search.value.toLowerCase()),
    );
    const remark = runs.length
      ? matches.length > MOST_ROWS && t("Search to find older runs.")
      : t("Each test is listed here once it has started.");
    put(body, matches.slice(0, MOST_ROWS).map(row), remark && h("tr", null, h("td.muted", { colspan: 7 }, remark)));
  };
  const search = h("input", {
    type: "search",
    placeholder: t("Search"),
    "aria-label": t("Search"),
    oninput: list,
  });
  const arrived = async (keys, all) => {
    if (all && keys.length === 1) return (location.hash = `#/import/${keys[0]}`);
    take((await imports()).files);
    list();
  };
  const heads = [
    ["th", ""],
    ["th", "Specimen"],
    ["th.optional", "Date"],
    ["th", "Outcome"],
    ["th.number", "Peak load"],
    ["th.number.optional", "Duration"],
    ["th.optional", "Failure mode"],
  ];
  take(files);
  list();
  put(
    root,
    h(
      ".page-title",
      null,
      h("div", null, h("h1", null, t(runs.length ? "Runs" : "No runs yet")), runs.length > 1 && hint),
      h(".inline", null, search, compare),
    ),
    operator && dropZone(signal, limit, arrived),
    h(
      "section.card",
      null,
      h(
        "table.list",
        null,
        h(
          "thead",
          null,
          h(
            "tr",
            null,
            heads.map(([kind, label]) => h(kind, null, t(label))),
          ),
        ),
        body,
      ),
    ),
  );
}
