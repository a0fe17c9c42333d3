// Removing an imported file, or one of its photos.

import { attempt, post } from "../api.js";
import { h, write } from "../dom.js";
import { t } from "../words.js";

/** It asks again. @param {string} path @param {() => void} removed */
export function removeButton(path, removed) {
  const button = h("button", null, t("Remove"));
  /** @param {boolean} asking */
  const ask = (asking) => {
    button.classList.toggle("asking", asking);
    write(button, t(asking ? "Really remove?" : "Remove"));
  };
  button.addEventListener("blur", () => ask(false));
  button.addEventListener("click", async () => {
    if (!button.classList.contains("asking")) ask(true);
    else if (await attempt(post(`${path}/remove`))) removed();
  });
  return button;
}

export const toRuns = () => location.replace("#/runs");
