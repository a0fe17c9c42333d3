// The address as the keeper of what was chosen, and questions of which only the newest is answered.

import { get } from "../api.js";
import { preferences } from "../preferences.js";

export const addressQuery = () => new URLSearchParams(location.hash.split("?")[1] ?? "");

/** @param {...(URLSearchParams | Record<string, string>)} parts empty values are left out */
export const joinedQuery = (...parts) =>
  new URLSearchParams(parts.flatMap((part) => [...new URLSearchParams(part)]).filter(([, value]) => value));

/** The choices of the evaluation that the address names. */
export const addressChoices = () =>
  Object.fromEntries([...addressQuery()].filter(([key]) => key !== "file" && key !== "kept"));

/** Without drawing the view again. @param {URLSearchParams} query */
export function keepInAddress(query) {
  history.replaceState(null, "", [location.hash.split("?")[0], String(query)].filter(Boolean).join("?"));
}

/**
 * Gives a function that runs `work` and gives up the work before it, whose `ask` then never returns.
 * @param {AbortSignal} signal
 * @returns {(work: (ask: (path: string) => Promise<any>) => Promise<void>) => Promise<void>}
 */
export function newestOnly(signal) {
  let last = new AbortController();
  signal.addEventListener("abort", () => last.abort());
  return (work) => {
    last.abort();
    const own = new AbortController();
    last = own;
    if (signal.aborted) own.abort();
    return work((path) => get(path, own.signal).finally(() => own.signal.aborted && new Promise(() => {})));
  };
}

/** The server speaks of flags, where the page has fields. @param {string} text @param {Record<string, string>} labels */
export const withLabels = (text, labels) =>
  text.replace(/(?<![\w-])--([a-z]+(?:-[a-z]+)*)/g, (flag, name) => {
    const label = labels[name.replaceAll("-", "_")];
    if (!label) return flag;
    return preferences.language === "ja" ? `「${label}」` : `“${label}”`;
  });

/** @param {Blob} blob @param {string} name */
export function save(blob, name) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
