// The parts of the header that the rig's page and the lab's share, and the request for a token.

import { attempt, session, signIn } from "./api.js";
import { card, h, toast } from "./dom.js";
import { prefer, preferences } from "./preferences.js";
import { loadWords, t } from "./words.js";

export function brand(name) {
  return h(".brand", null, h("img", { src: "page/icon.svg", alt: "" }), h("span", null, name));
}

/** `redraw` is called when the language or the units have changed. */
export function choices(redraw) {
  const choice = (key, label, options) =>
    h(
      "select",
      {
        id: key,
        "aria-label": label,
        onchange: async ({ target }) => {
          prefer(key, target.value);
          // The session holds the rig's name, which may be a message.
          if (key === "language") await Promise.all([loadWords(), signIn().catch(() => {})]);
          redraw();
          document.getElementById(key).focus();
        },
      },
      Object.entries(options).map(([value, text]) =>
        h("option", { value, selected: preferences[key] === value }, text),
      ),
    );
  document.documentElement.lang = preferences.language;
  return h(
    ".choices",
    null,
    choice("system", t("Units"), { si: "SI", kgf: "kgf", tonf: "tonf" }),
    choice("language", t("Language"), { en: "English", ja: "日本語" }),
  );
}

export function tokenForm(title) {
  const input = h("input", { type: "password", id: "token", required: true, autocomplete: "off" });
  const onsubmit = async (event) => {
    event.preventDefault();
    const before = session.role;
    if (!(await attempt(signIn(input.value)))) return;
    if (session.role && session.role !== before) location.reload();
    else toast(t("That token is not right."));
  };
  return h(
    ".narrow",
    null,
    card(
      title,
      h("p.muted", null, t("Open the link that rig serve printed, or paste it here.")),
      h(
        "form.inline",
        { onsubmit },
        h("label", { for: "token" }, t("Link or token")),
        input,
        h("button.primary", null, t("Continue")),
      ),
    ),
  );
}
