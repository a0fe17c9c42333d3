// One imported file: its results and its report.

import { get } from "../api.js";
import { h, put } from "../dom.js";
import { date } from "../format.js";
import { t } from "../words.js";
import { issuingCard } from "./issuing.js";
import { remarksCard } from "./remarks.js";
import { removeButton, toRuns } from "./removing.js";
import { study } from "./study.js";

/** @param {HTMLElement} root @param {AbortSignal} signal @param {string} key */
export async function fileView(root, signal, key) {
  /** @type {import("./types.js").Imported} */
  const file = await get(`api/imports/${encodeURIComponent(key)}`);
  if (signal.aborted) return;
  if (!file.choices) return location.replace(`#/import/${file.key}`);
  const source = new URLSearchParams({ file: key });
  const found = study(signal, source);
  put(
    root,
    h(
      ".page-title",
      null,
      h(
        "div",
        null,
        h("h1", null, file.specimen),
        h("p.muted", null, `${file.file} · ${t("Imported {0}", date(file.created))}`),
      ),
      h(
        ".inline",
        null,
        removeButton(`api/imports/${key}`, toRuns),
        h("a.button", { href: `#/import/${key}` }, t("Change the columns")),
        found.links,
      ),
    ),
    found.key,
    h(".pair", null, found.stage, h(".stack", null, found.form, remarksCard(signal, file.key))),
    found.all,
    issuingCard(source),
    h(".gallery", null, found.more),
  );
  await found.refresh();
}
