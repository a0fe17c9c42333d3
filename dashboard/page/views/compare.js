// Several runs and imported files: their curves together, and their statistics as a series.

import { attempt, getFile, session } from "../api.js";
import { card, h, put, show } from "../dom.js";
import { keyResults, pictures } from "../parts/findings.js";
import { addressQuery, joinedQuery, save } from "../review/asking.js";
import { evaluation } from "../review/evaluation.js";
import { issuingCard } from "../review/issuing.js";
import { reportLinks, reportWording } from "../review/links.js";
import { seriesTable, sideBySide } from "../review/tables.js";
import { t } from "../words.js";

/** One figure for each pair of units. */
function curves(specimens) {
  const mixed = specimens.some((each) => each.simulated !== specimens[0].simulated);
  const figures = new Map();
  for (const { label, simulated, curve } of specimens.filter((each) => each.curve)) {
    const units = `${curve.x.unit} ${curve.y.unit}`;
    if (!figures.has(units)) figures.set(units, { ...curve, title: t("Measured"), lines: [], named: true });
    const named = mixed && simulated ? `${label} (${t("Simulated")})` : label;
    figures.get(units).lines.push({ ...curve.lines[0], label: named });
  }
  return [...figures.values()];
}

export async function compareView(root, signal, ...names) {
  const files = addressQuery().getAll("file");
  const sources = new URLSearchParams([...names.map((name) => ["run", name]), ...files.map((key) => ["file", key])]);
  if (sources.size < 2) throw new Error(t("Tick two or more runs to compare them."));
  let query = sources;
  const [key, charts] = [h(".key-results", null, h(".spinner")), h(".series-charts")];
  const [warnings, statistics, every] = [h(".notices"), h(".stack"), h(".stack")];
  const simulated = h("span.muted", { hidden: true }, t("Simulated"));
  const drawCharts = pictures(charts, signal);
  const links = reportLinks(t("Series report"));
  const point = () => links.point(joinedQuery(query, { detail: detail.value }));
  const detail = h(
    "select",
    { "aria-label": t("Detail of the report"), onchange: point },
    h("option", { value: "" }, t("Short report")),
    h("option", { value: "full" }, t("Full detail")),
  );
  const onclick = async () => {
    workbook.disabled = true;
    const path = `api/review/series.xlsx?${joinedQuery(query, reportWording())}`;
    await attempt(getFile(path, signal).then((file) => save(file, "series.xlsx")));
    workbook.disabled = false;
  };
  const workbook = h("button", { onclick }, "Excel");
  const actions = h(".contents", { hidden: true }, workbook, detail, links.elements);
  const cards = [card(t("Series"), statistics), card(t("Every result"), every)];
  const issuing = session.role === "operator" && issuingCard(sources);
  const following = [key, charts, warnings, ...cards];

  function answered(found) {
    const { specimens = [], series, refusal } = found ?? {};
    const choices = String(new URLSearchParams([...query].filter(([name]) => name !== "run" && name !== "file")));
    const notice = (tone) => (text) => h(`.notice.${tone}`, null, h("span", null, text));
    for (const part of following) part.removeAttribute("aria-busy");
    for (const part of [actions, cards[0], issuing].filter(Boolean)) show(part, series);
    show(cards[1], found);
    show(simulated, found && specimens.every((each) => each.simulated));
    put(warnings, refusal && notice("bad")(refusal), series?.warnings.map(notice("warn")) ?? []);
    put(key, series && keyResults(series));
    drawCharts({ structures: [], figures: [...curves(specimens), ...(series?.figures ?? [])] });
    put(every, sideBySide(specimens, choices));
    const notes = series?.notes.map((note) => h("li", null, note));
    put(statistics, series && [seriesTable(series.table, specimens, choices), h("ul.footnotes", null, notes)]);
  }
  function chosen(now) {
    query = now;
    point();
    for (const part of following) part.setAttribute("aria-busy", "true");
  }
  const form = evaluation(signal, sources, "series", { chosen, answered });
  for (const part of [...cards, issuing].filter(Boolean)) show(part, false);
  put(
    root,
    h(
      ".page-title",
      null,
      h(".title", null, h("h1", null, t("Comparison")), simulated),
      h(".inline", null, h("a.button", { href: "#/runs" }, t("All runs")), actions),
    ),
    warnings,
    key,
    form.element,
    charts,
    cards[0],
    issuing,
    cards[1],
  );
  await form.refresh();
}
