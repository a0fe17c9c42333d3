// One imported file: its results and its report.

import { attempt, get, post } from "../api.js";
import { h, put, write } from "../dom.js";
import { date } from "../format.js";
import { t } from "../words.js";
import { issuingCard } from "./issuing.js";
import { study } from "./study.js";

/** It asks again. @param {string} key @param {() => void} removed */
export function removeButton(key, removed) {
  const button = h("button", null, t("Remove"));
  /** @param {boolean} asking */
  const ask = (asking) => {
    button.classList.toggle("asking", asking);
    write(button, t(asking ? "Really remove?" : "Remove"));
  };
  button.addEventListener("blur", () => ask(false));
  button.addEventListener("click", async () => {
    if (!button.classList.contains("asking")) ask(true);
    else if (await attempt(post(`api/imports/${key}/remove`))) removed();
  });
  return button;
}

export const toRuns = () => location.replace("#/runs");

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
        removeButton(key, toRuns),
        h("a.button", { href: `#/import/${key}` }, t("Change the columns")),
        found.links,
      ),
    ),
    found.key,
    h(".pair", null, found.stage, h(".stack", null, found.form)),
    found.all,
    issuingCard(source),
    h(".gallery", null, found.more),
  );
  await found.refresh();
}
