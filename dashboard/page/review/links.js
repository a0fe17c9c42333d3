// The links to a report. It opens in a tab of its own, where a print dialog cannot hold up Stop.

import { h } from "../dom.js";
import { preferences } from "../preferences.js";
import { t } from "../words.js";
import { joinedQuery } from "./asking.js";

export const reportWording = () => ({
  language: preferences.language,
  system: preferences.system === "si" ? "si" : "kgf",
});

/** @param {string} label */
export function reportLinks(label) {
  const apart = { target: "_blank", rel: "noopener" };
  const [print, open] = [h("a.button", apart, t("Print / PDF")), h("a.button.primary", apart, label)];
  /** @param {URLSearchParams} query */
  const point = (query) => {
    open.href = `report?${joinedQuery(query, reportWording())}`;
    print.href = `${open.href}#print`;
  };
  return { elements: [print, open], point };
}
