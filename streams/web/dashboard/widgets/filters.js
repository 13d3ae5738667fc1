// The form above a list from the history. What was last searched for is in the address.

import { h } from "../browser/dom.js";
import { link } from "../browser/router.js";
import { redrawing } from "../browser/screen.js";
import { localTime } from "../text/format.js";
import { button } from "./basics.js";
import { input } from "./form-fields.js";

const SHORTCUTS = [
  [15, "Last 15 min"],
  [60, "Last hour"],
  [24 * 60, "Last 24 h"],
];
const TIMES = [
  { name: "since", label: "From", type: "time" },
  { name: "until", label: "Until", type: "time" },
];

let draft = { source: null, values: {} };
let isUnfolded = false;

/** What the address asks for, as the service takes it. */
export function filtersIn({ params }, fields) {
  return Object.fromEntries([...fields, ...TIMES].map(({ name }) => [name, params[name] || null]));
}

/**
 * A field is {name, label}, and has `options` (values and their labels) or a `type` unless it is
 * text. `search(hash)` is given the address of the filters as they now stand.
 */
export function filterForm(route, fields, search) {
  const all = [...fields, ...TIMES];
  const applied = filtersIn(route, fields);
  const source = JSON.stringify([route.view, applied]);
  if (draft.source !== source) {
    const typed = ({ name, type }) => (type === "time" ? localTime(applied[name]) : applied[name]);
    draft = { source, values: Object.fromEntries(all.map((one) => [one.name, typed(one) ?? ""])) };
  }
  const asked = ({ name, type }) => {
    const text = draft.values[name];
    return [name, type === "time" && text ? new Date(text).toISOString() : text.trim()];
  };
  const go = (changes) =>
    search(link(route.view, { ...Object.fromEntries(all.map(asked)), ...changes }));
  const submit = (event) => {
    event.preventDefault();
    go();
  };
  const shortcut = ([minutes, label]) =>
    button(label, () => go({ since: ago(minutes), until: null }));
  const clear = () => {
    draft.source = null;
    search(link(route.view));
  };
  const inUse = Object.values(applied).filter(Boolean).length;
  const fold = redrawing(() => (isUnfolded = !isUnfolded));
  return h(
    "form.panel.filter-form",
    { "aria-label": "Filters", class: isUnfolded && "unfolded", onsubmit: submit },
    button(inUse ? `Filters (${inUse} in use)` : "Filters", fold, {
      class: "fold",
      "aria-expanded": String(isUnfolded),
    }),
    h("div.fields", fields.map(field), h("div.period", TIMES.map(field))),
    h(
      "footer",
      h("button.primary", "Search"),
      SHORTCUTS.map(shortcut),
      button("Clear", clear),
      h("span.note", "Names must be whole. Times are this computer's."),
    ),
  );
}

function field({ name, label, options, type }) {
  const props = {
    required: false,
    ...(type === "time"
      ? { type: "datetime-local", step: 1, max: "9999-12-31T23:59:59" }
      : { type }),
  };
  const control = options ? select(name, label, options) : input(draft.values, name, props);
  return h("label.field", { class: type }, label, control);
}

function select(name, label, options) {
  const chosen = draft.values[name];
  // An address may have a value that is not on offer, and it must not filter unseen.
  const offered = { "": "Any", ...options };
  if (!Object.hasOwn(offered, chosen)) offered[chosen] = chosen;
  const option = ([value, text]) =>
    h("option", { key: value, value, selected: value === chosen }, text);
  const onchange = redrawing((event) => (draft.values[name] = event.target.value));
  return h("select", { "aria-label": label, onchange }, Object.entries(offered).map(option));
}

function ago(minutes) {
  return new Date(Math.floor(Date.now() / 1000 - minutes * 60) * 1000).toISOString();
}
