// What this browser remembers: language, units and sound.

const usual = { language: navigator.language.startsWith("ja") ? "ja" : "en", system: "si", sound: "on" };

export const preferences = Object.fromEntries(
  Object.entries(usual).map(([key, value]) => [key, localStorage.getItem(key) ?? value]),
);

export function prefer(key, value) {
  preferences[key] = value;
  localStorage.setItem(key, value);
}
