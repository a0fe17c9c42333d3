// A run's or a file's photos with their captions.

import { attempt, post, runPath, upload } from "../api.js";
import { h } from "../dom.js";
import { t } from "../words.js";

const LONGEST_CAPTION = 200;

/** @typedef {{file: string, text: string, address: string, more?: HTMLElement}} Photo */

/** @param {string} path @param {Photo} photo @param {boolean} editable */
function captioned(path, { file, text, address, more }, editable) {
  const about = { "aria-label": t("Caption"), placeholder: t("Caption"), autocomplete: "off" };
  const input = h("input", { ...about, value: text, maxlength: LONGEST_CAPTION });
  input.addEventListener("change", async () => {
    const kept = await attempt(post(`${path}/captions`, { file, text: input.value }));
    input.setAttribute("aria-invalid", String(!kept));
  });
  const picture = h("img", { src: address, alt: text || t("Photo"), loading: "lazy" });
  return h(
    "figure",
    null,
    h("a", { href: address, target: "_blank" }, picture),
    editable ? input : h("figcaption", null, text),
    more,
  );
}

/** @param {string} path of the run or file @param {Photo[]} shown @param {boolean} editable @param {() => void} added */
export function photosAt(path, shown, editable, added) {
  const input = h("input", { type: "file", accept: "image/jpeg,image/png,image/webp", multiple: true });
  input.addEventListener("change", async () => {
    for (const file of input.files) {
      const caption = [...file.name.replace(/\.\w+$/, "")].slice(0, LONGEST_CAPTION).join("");
      await attempt(upload(`${path}/photos?${new URLSearchParams({ caption })}`, file));
    }
    added();
  });
  return h(
    ".photos",
    null,
    shown.map((photo) => captioned(path, photo, editable)),
    editable && h("label.add", null, input, `+ ${t("Add photos")}`),
  );
}

/** @param {{name: string, photos: {file: string, text: string}[]}} run @param {boolean} editable @param {() => void} added */
export function photos(run, editable, added) {
  const shown = run.photos.map(({ file, text }) => {
    const address = runPath(run.name, `/photos/${encodeURIComponent(file.split("/").at(-1) ?? "")}`);
    return { file, text, address };
  });
  return photosAt(runPath(run.name), shown, editable, added);
}
