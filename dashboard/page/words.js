// English to Japanese, from the catalogue that the reports use too.

import { preferences } from "./preferences.js";

const SLOT = /\{(\d)\}/g;
const LONGEST = 600;
let catalogue = new Map();
let patterns = [];
const known = new Map();

export async function loadWords() {
  if (preferences.language === "en" || catalogue.size) return;
  const response = await fetch("api/words").catch(() => null);
  if (!response?.ok) return;
  catalogue = new Map(Object.entries(await response.json()));
  known.clear();
  patterns = [...catalogue.keys()]
    .filter((key) => key.includes("{0}"))
    .sort((a, b) => b.length - a.length)
    .map((key) => {
      const source = key
        .replace(/[.*+?^$()|[\]\\]|\{(?!\d\})|(?<!\{\d)\}/g, "\\$&")
        .replace(SLOT, "(?<s$1>.+?)");
      return [new RegExp(`^${source}$`), catalogue.get(key)];
    });
}

function japanese(text) {
  if (catalogue.has(text)) return catalogue.get(text);
  for (const [pattern, translation] of text.length > LONGEST ? [] : patterns) {
    const match = pattern.exec(text);
    if (match) return translation.replace(SLOT, (_, slot) => japanese(match.groups[`s${slot}`]));
  }
  return text;
}

/** `text` in the chosen language. `parts` fill its slots untranslated. Not for users' own text. */
export function t(text, ...parts) {
  if (!text) return "";
  if (preferences.language === "ja") {
    if (parts.length) text = catalogue.get(text) ?? text;
    else text = known.get(text) ?? known.set(text, japanese(text)).get(text);
  }
  return parts.length ? text.replace(SLOT, (_, slot) => parts[slot]) : text;
}
