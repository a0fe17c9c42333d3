// The form for what a report says of its issue, and for the lab's letterhead.

import { get, post, upload } from "../api.js";
import { h, put, show, write } from "../dom.js";
import { fieldSet } from "../parts/fields.js";
import { t } from "../words.js";
import { addressChoices } from "./asking.js";

/** Each field is kept as it is left. @param {URLSearchParams} sources */
export function issuingCard(sources) {
  const path = `api/review/issuing?${sources}`;
  const [body, logo] = [h(".stack"), h(".inline.logo")];
  const state = h("span.muted", { "aria-live": "polite" });
  const problem = h(".notices", { role: "alert" });
  const own = h("p.muted", { hidden: true }, t("This run keeps a letterhead of its own, which its report takes."));
  let saving = Promise.resolve();

  /** One after another, so that the last one typed is the one kept. @param {() => Promise<unknown>} send */
  function keep(send) {
    write(state, "");
    saving = saving.then(send).then(
      () => {
        put(problem);
        write(state, t("Kept for every later report."));
      },
      (error) => put(problem, h(".notice.bad", null, h("span", null, t("Not kept: {0}", error.message)))),
    );
  }
  /** What was refused is sent again with the next change, so the refusal stays until its cause is mended.
   * @type {Record<"details" | "letterhead", Record<string, unknown>>} */
  const unsent = { details: {}, letterhead: {} };
  /** @param {keyof typeof unsent} part */
  const formFor = (part) =>
    fieldSet((key, value) => {
      const choices = part === "details" ? addressChoices() : null;
      keep(async () => {
        unsent[part][key] = value;
        await post(path, { ...unsent, choices });
        Object.assign(unsent, { details: {}, letterhead: {} });
      });
    });
  const [details, letterhead] = [formFor("details"), formFor("letterhead")];

  /** @param {Blob | string} picture */
  const changeLogo = (picture) =>
    keep(async () => {
      await upload("api/review/logo", picture);
      drawLogo((await get(path)).logo);
    });

  /** @param {string} address */
  function drawLogo(address) {
    const input = h("input", { type: "file", accept: "image/png,image/jpeg,image/svg+xml" });
    input.addEventListener("change", () => {
      if (input.files[0]) changeLogo(input.files[0]);
      input.value = "";
    });
    put(
      logo,
      address && h("img", { src: address, alt: t("Logo") }),
      h("label.button", null, input, t("Choose a logo")),
      address && h("button", { onclick: () => changeLogo("") }, t("Remove the logo")),
    );
  }

  async function load() {
    put(body, h(".spinner"));
    try {
      const found = await get(path);
      details.draw(found.details);
      letterhead.draw(found.letterhead);
      drawLogo(found.logo);
      show(own, found.own_letterhead);
      const heading = h("h2", null, t("Letterhead, for all reports"));
      put(body, details.element, heading, own, letterhead.element, logo, problem, state);
    } catch (error) {
      put(body, h(".notice.bad", null, h("span", null, /** @type {Error} */ (error).message)));
    }
  }

  const summary = h("summary", null, t("Report details: client, number, signatures, letterhead"));
  const card = h("details.card.issuing", null, summary, body);
  card.addEventListener("toggle", () => card.open && !body.contains(state) && load());
  return card;
}
