// Fields that write what is typed into a draft.

import { h } from "../browser/dom.js";
import { redrawing } from "../browser/screen.js";
import { spelled } from "../text/words.js";

export function input(owner, field, props, onTyping) {
  const oninput = redrawing((event) => {
    owner[field] = event.target.value;
    onTyping?.(owner[field]);
  });
  return h("input", {
    required: true,
    autocomplete: "off",
    spellcheck: "false",
    maxlength: 128,
    value: owner[field],
    oninput,
    ...props,
  });
}

/** A row of fields under its `labels`, which a phone has above each field instead of the list. */
export function captioned(labels, ...fields) {
  return fields.map((field, index) => h("div.captioned", { "data-label": labels[index] }, field));
}

/** Each option is a value, or [value, the code of its kind]. */
export function suggestions(id, options) {
  const option = ([value, kind]) => h("option", { value, label: kind && spelled(kind) });
  return h(
    "datalist",
    { id },
    options.map((each) => option([each].flat())),
  );
}
