// The list of earlier runs.

import { get } from "../api.js";
import { h, put } from "../dom.js";
import { clock, date, withUnit } from "../format.js";
import { statePill } from "../parts/states.js";
import { t } from "../words.js";

const MOST_ROWS = 300;
const MOST_COMPARED = 7;

export async function runsView(root) {
  const runs = await get("api/runs");
  if (!runs.length) {
    return put(
      root,
      h(
        ".empty",
        null,
        h("h1", null, t("No runs yet")),
        h("p", null, t("Each test is listed here once it has started.")),
      ),
    );
  }
  const chosen = new Set();
  const body = h("tbody");
  const onclick = () => (location.hash = `#/compare/${[...chosen].map(encodeURIComponent).join("/")}`);
  const compare = h(
    "button.primary",
    { disabled: true, onclick, title: t("Tick from 2 to {0} runs", MOST_COMPARED) },
    t("Compare"),
  );
  const row = (run) => {
    const onchange = ({ target }) => {
      chosen[target.checked ? "add" : "delete"](run.name);
      compare.disabled = chosen.size < 2 || chosen.size > MOST_COMPARED;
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
          checked: chosen.has(run.name),
          "aria-label": t("Compare {0}", run.specimen),
        }),
      ),
      h(
        "td",
        null,
        h("a", { href: `#/run/${encodeURIComponent(run.name)}` }, run.specimen),
        h("small", null, [run.series, run.simulated && t("Simulated")].filter(Boolean).join(" · ")),
      ),
      h("td.optional.date", null, date(run.created)),
      h("td", null, statePill(run.status)),
      h("td.number", null, withUnit(run.peak, run.load)),
      h("td.number.optional", null, clock(run.duration)),
      h("td.optional", null, run.failure_mode),
    );
  };
  const list = (wanted) => {
    const matches = runs.filter((run) =>
      [run.specimen, run.series, run.method, run.failure_mode, date(run.created)]
        .join(" ")
        .toLowerCase()
        .includes(wanted.toLowerCase()),
    );
    const more =
      matches.length > MOST_ROWS &&
      h("tr", null, h("td.muted", { colspan: 7 }, t("Search to find older runs.")));
    put(body, matches.slice(0, MOST_ROWS).map(row), more);
  };
  const search = h("input", {
    type: "search",
    placeholder: t("Search"),
    "aria-label": t("Search"),
    oninput: () => list(search.value),
  });
  const heads = [
    ["th", ""],
    ["th", "Specimen"],
    ["th.optional", "Date"],
    ["th", "Outcome"],
    ["th.number", "Peak load"],
    ["th.number.optional", "Duration"],
    ["th.optional", "Failure mode"],
  ];
  list("");
  put(
    root,
    h(".page-title", null, h("h1", null, t("Runs")), h(".inline", null, search, compare)),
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
