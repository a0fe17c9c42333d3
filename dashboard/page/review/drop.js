// Taking in other makers' files, dropped on the page or picked.

import { upload } from "../api.js";
import { h, put, write } from "../dom.js";
import { t } from "../words.js";

/** @param {DragEvent} event */
export const carriesFiles = ({ dataTransfer }) => [...(dataTransfer?.items ?? [])].some(({ kind }) => kind === "file");

/**
 * @param {AbortSignal} signal
 * @param {number} limit bytes
 * @param {(keys: string[], all: boolean) => void} arrived `all` if none was refused
 */
export function dropZone(signal, limit, arrived) {
  const [state, refusals] = [h("span.muted", { "aria-live": "polite" }), h(".notices", { role: "alert" })];
  const idle = t("or drop it here: CSV, text, Excel, Parquet or TDMS, up to {0} MB", limit / 1e6);

  /** @param {File[]} files */
  async function send(files) {
    const keys = [];
    put(refusals);
    for (const file of files) {
      if (signal.aborted) return;
      write(state, t("Sending {0}…", file.name));
      try {
        if (file.size > limit) throw new Error(t("It is larger than {0} MB. Thin or split it.", limit / 1e6));
        // A dropped folder fails only when it is read, and would pass for a dead server.
        await file.slice(0, 1).arrayBuffer().catch(unreadable);
        keys.push((await upload(`api/imports?name=${encodeURIComponent(file.name)}`, file)).key);
      } catch (error) {
        const text = `${file.name}: ${/** @type {Error} */ (error).message}`;
        refusals.append(h(".notice.bad", null, h("span", null, text)));
      }
    }
    write(state, idle);
    if (keys.length && !signal.aborted) arrived(keys, keys.length === files.length);
  }

  const input = h("input", { type: "file", multiple: true });
  input.addEventListener("change", () => {
    send([...input.files]);
    input.value = "";
  });
  const zone = h(".drop", null, h("label.button", null, input, t("Import another maker's file")), state);
  write(state, idle);
  /** Anywhere on the page. @param {DragEvent} event */
  const onDrag = (event) => {
    if (!event.dataTransfer || !carriesFiles(event)) return;
    event.preventDefault();
    zone.classList.toggle("aimed", event.type === "dragover");
    if (event.type === "drop") send([...event.dataTransfer.files]);
  };
  for (const name of /** @type {const} */ (["dragover", "dragleave", "drop"]))
    addEventListener(name, onDrag, { signal });
  return h(".notices", null, zone, refusals);
}

function unreadable() {
  throw new Error(t("It cannot be read. Choose a file, not a folder."));
}
