// The button that saves a table as CSV, and what became of it.

import { h } from "../browser/dom.js";
import { redraw } from "../browser/screen.js";
import { button, caution, problem } from "./basics.js";

/** By table: {isBusy}, {error} or {incomplete}. */
const exports = new Map();
addEventListener("hashchange", () =>
  exports.forEach((each, key) => each.isBusy || exports.delete(key)),
);

/** `save` may promise the reason why the file is incomplete. */
export function exportButton(title, save) {
  const isBusy = !!exports.get(title)?.isBusy;
  async function run() {
    if (exports.get(title)?.isBusy) return;
    exports.set(title, { isBusy: true });
    redraw();
    const outcome = await save().then(
      (incomplete) => ({ incomplete }),
      (error) => ({ error }),
    );
    exports.set(title, outcome);
    redraw();
  }
  return button(isBusy ? "Saving…" : "CSV", run, {
    class: "small",
    title: "Save every row as CSV",
    "aria-label": `Export ${title} as CSV`,
    "aria-disabled": String(isBusy),
  });
}

export function exportNews(title) {
  const { error, incomplete } = exports.get(title) ?? {};
  if (error) return problem(`Nothing was saved: ${error.message}`);
  return incomplete && caution(h("strong", "The saved file is incomplete. "), incomplete);
}
