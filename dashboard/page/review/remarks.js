// An imported file's failure mode, notes and photos.

import { attempt, get, getFile, post } from "../api.js";
import { card, h, put } from "../dom.js";
import { fieldSet } from "../parts/fields.js";
import { t } from "../words.js";
import { photosAt } from "./photos.js";
import { removeButton } from "./removing.js";

const PLAIN = { help: "", unit: "", choices: [], default: "", required: false };

/** Each field is kept as it is left. @param {AbortSignal} signal @param {string} key */
export function remarksCard(signal, key) {
  const path = `api/imports/${key}`;
  const gallery = h("div");
  /** @type {Record<string, string>} */
  const problems = {};
  let saving = Promise.resolve();
  const form = fieldSet((field, value) => {
    saving = saving.then(async () => {
      delete problems[field];
      await post(`${path}/remarks`, { [field]: value }).catch((/** @type {Error} */ { message }) => {
        problems[field] = t("Not kept: {0}", message);
      });
      form.mark(problems);
    });
  });
  /** A photo is fetched with the token, which an image's own request would not carry.
   * @type {Record<string, string>} */
  const addresses = {};
  signal.addEventListener("abort", () => {
    for (const address of Object.values(addresses)) URL.revokeObjectURL(address);
  });

  const redraw = async () => drawPhotos((await get(`${path}/remarks`)).photos);
  const again = () => attempt(redraw());

  /** @param {Record<string, string>} captions @returns {Promise<void>} */
  async function drawPhotos(captions) {
    const shown = Object.entries(captions).map(async ([file, text]) => {
      const own = `${path}/photos/${file}`;
      addresses[file] ??= await getFile(own, signal).then(URL.createObjectURL, () => "");
      return { file, text, address: addresses[file] ?? "", more: removeButton(own, again) };
    });
    put(gallery, photosAt(path, await Promise.all(shown), true, again));
  }

  async function load() {
    const kept = await get(`${path}/remarks`);
    form.draw([
      { ...PLAIN, key: "failure_mode", label: t("Failure mode"), kind: "text", value: kept.failure_mode },
      { ...PLAIN, key: "notes", label: t("Notes"), kind: "list", value: kept.notes },
    ]);
    await drawPhotos(kept.photos);
  }
  attempt(load());
  const element = card(t("Failure mode and photos"), form.element, gallery);
  element.classList.add("remarked");
  return element;
}
