// A run's photos with their captions.

import { attempt, post, runPath, upload } from "../api.js";
import { h } from "../dom.js";
import { t } from "../words.js";

const LONGEST_CAPTION = 200;

/** @typedef {{file: string, text: string}} Photo */

/** @param {string} run @param {Photo} photo @param {boolean} editable */
function captioned(run, { file, text }, editable) {
  const address = runPath(run, `/photos/${encodeURIComponent(file.split("/").at(-1) ?? "")}`);
  const about = { "aria-label": t("Caption"), placeholder: t("Caption"), autocomplete: "off" };
  const input = h("input", { ...about, value: text, maxlength: LONGEST_CAPTION });
  input.addEventListener("change", async () => {
    const kept = await attempt(post(runPath(run, "/captions"), { file, text: input.value }));
    input.setAttribute("aria-invalid", String(!kept));
  });
  const picture = h("img", { src: address, alt: text || t("Photo"), loading: "lazy" });
  return h(
    "figure",
    null,
    h("a", { href: address, target: "_blank" }, picture),
    editable ? input : h("figcaption", null, text),
  );
}

/** @param {{name: string, photos: Photo[]}} run @param {boolean} editable @param {() => void} added */
export function photos(run, editable, added) {
  const input = h("input", { type: "file", accept: "image/jpeg,image/png,image/webp", multiple: true });
  input.addEventListener("change", async () => {
    for (const file of input.files) {
      const caption = [...file.name.replace(/\.\w+$/, "")].slice(0, LONGEST_CAPTION).join("");
      await attempt(upload(runPath(run.name, `/photos?${new URLSearchParams({ caption })}`), file));
    }
    added();
  });
  return h(
    ".photos",
    null,
    run.photos.map((photo) => captioned(run.name, photo, editable)),
    editable && h("label.add", null, input, `+ ${t("Add photos")}`),
  );
}
