// The page's own labels in the chosen language. What the server says comes translated.

import { preferences } from "./preferences.js";

const SLOT = /\{(\d)\}/g;
let catalogue = new Map();

export async function loadWords() {
  if (preferences.language === "en" || catalogue.size) return;
  const response = await fetch("api/words").catch(() => null);
  if (response?.ok) catalogue = new Map(Object.entries(await response.json()));
}

/** A label in the chosen language. `parts` fill its slots. Not for the server's text or for users' own. */
export function t(text, ...parts) {
  if (!text) return "";
  if (preferences.language === "ja") text = catalogue.get(text) ?? text;
  return parts.length ? text.replace(SLOT, (_, slot) => parts[slot]) : text;
}
