// A report in a tab of its own. It is fetched with this browser's token, which a plain link would not carry.

import { getFile } from "../api.js";
import { h, put } from "../dom.js";
import { loadWords, t } from "../words.js";
import { save } from "./asking.js";

/** @param {Blob} file */
async function display(file) {
  const report = new DOMParser().parseFromString(await file.text(), "text/html");
  document.title = report.title;
  document.documentElement.lang = report.documentElement.lang;
  document.head.append(...report.head.querySelectorAll("style"));
  document.body.replaceWith(report.body);
  document.body.append(
    h(
      ".report-tools",
      null,
      h("button", { onclick: () => save(file, `${report.title}.html`) }, t("Save as HTML")),
      h("button.primary", { onclick: () => print() }, t("Print / PDF")),
    ),
  );
}

await loadWords();
put(document.body, h("p.report-wait", null, t("Making the report…")));
try {
  await display(await getFile(`api/review/report${location.search}`));
  if (location.hash === "#print") {
    history.replaceState(null, "", location.pathname + location.search);
    await Promise.allSettled([...document.images].map((image) => image.decode()));
    print();
  }
} catch (error) {
  put(document.body, h("p.report-wait", { role: "alert" }, /** @type {Error} */ (error).message));
}
