// Adding, changing and removing the pre-trade controls of a participant, an account or a class.

import { h } from "../browser/dom.js";
import { get, participantPath } from "../data/api.js";
import { fieldChange } from "../text/changes.js";
import { KINDS, controlName } from "../text/controls.js";
import { count, money, quantity } from "../text/format.js";
import { AMOUNT_EXAMPLE, parseNumber } from "../text/numbers.js";
import { named } from "../widgets/basics.js";
import { askToChange, textField } from "./dialog.js";

// With spaces, since "1,000" could not be typed back.
const spaced = (value) => count(value).replaceAll(",", " ");
const WHOLE = { suffix: "", example: "a whole number", show: spaced, read: whole };
const UNITS = {
  PLN: {
    suffix: " (PLN)",
    example: `an amount such as ${AMOUNT_EXAMPLE}`,
    show: money,
    read: (text) => parseNumber(text, 2),
  },
  fraction: {
    suffix: " (%)",
    example: "a percentage such as 2.5",
    show: (value) => quantity(value * 100),
    read: fraction,
  },
};

export function mayChangeControls({ role }) {
  return role === "operator";
}

export function addControls(participant, account) {
  askToChange({
    title: "Add controls",
    subject: ["Participant ", named(participant), ". An empty field changes nothing."],
    fields: h(
      "div.pairs",
      textField("account", "Account (empty for all)", account ?? ""),
      textField("class", "Class (empty for all)", ""),
      KINDS.map((kind) => boundField(kind, null)),
    ),
    async review(form) {
      const scope = { account: form.get("account") || null, class: form.get("class") || null };
      const typed = typedBounds(form, {});
      if (!typed.length) throw new Error("Give at least one control.");
      // They may replace some that are not on this page.
      const path = participantPath(participant, "controls");
      const { controls } = await get(path, { account: scope.account });
      const now = controls.find((each) => scopeKey(each) === scopeKey(scope));
      return planFor(participant, now ?? { ...scope, controls: [] }, typed, "Add the controls");
    },
  });
}

export function changeControls(participant, report) {
  const now = boundsOf(report);
  askToChange({
    title: "Change controls",
    subject: [scopeText(participant, report), ". Empty a field to remove its control."],
    fields: h(
      "div.pairs",
      KINDS.map((kind) => boundField(kind, now[kind.field])),
    ),
    actions: h("button.danger.apart", { value: "remove" }, "Remove them all"),
    review(form, pressed) {
      if (pressed === "remove") {
        const removals = Object.keys(now).map((field) => [field, null]);
        return planFor(participant, report, removals, "Remove the controls");
      }
      const typed = typedBounds(form, now);
      if (!typed.length) throw new Error("That is how the controls already stand.");
      return planFor(participant, report, typed, "Change the controls");
    },
  });
}

export function scopeKey(scope) {
  return JSON.stringify([scope.account, scope.class]);
}

function scopeText(participant, { account, class: className }) {
  return [
    ["Participant ", named(participant)],
    account === null ? ", all accounts" : [", account ", named(account)],
    className === null ? ", all classes" : [", class ", named(className)],
  ];
}

function boundsOf({ controls }) {
  return Object.fromEntries(controls.map(({ control, bound }) => [control, bound]));
}

function boundField({ field, unit }, bound) {
  if (unit === "flag") {
    const box = h("input", { type: "checkbox", name: field, defaultChecked: !!bound });
    return h("label.check", box, controlName(field));
  }
  const label = controlName(field) + (UNITS[unit] ?? WHOLE).suffix;
  return textField(field, label, boundText(unit, bound), { inputmode: "decimal" });
}

function boundText(unit, bound) {
  return bound == null ? "" : (UNITS[unit] ?? WHOLE).show(bound);
}

/** The [field, bound] of those that were edited, so that a colleague's other changes stay. */
function typedBounds(form, now) {
  return KINDS.flatMap(({ field, unit }) => {
    if (unit === "flag")
      return form.has(field) === !!now[field] ? [] : [[field, form.has(field) || null]];
    const text = form.get(field).trim();
    if (text === boundText(unit, now[field])) return [];
    const { read, example } = UNITS[unit] ?? WHOLE;
    const bound = read(text);
    if (text && bound === null) throw new Error(`${controlName(field)}: give ${example}.`);
    return bound === now[field] ? [] : [[field, bound]];
  });
}

function whole(text) {
  return parseNumber(text, 0);
}

function fraction(text) {
  const percentage = parseNumber(text.replace(/\s*%$/, ""), 6);
  // Plain division would make 0.07% into 0.0007000000000000001.
  return percentage === null ? null : Number((percentage / 100).toFixed(8));
}

function planFor(participant, report, bounds, verb) {
  const now = boundsOf(report);
  const scope = { participant, account: report.account, class: report.class };
  return {
    message: { type: "control", ...scope, ...Object.fromEntries(bounds) },
    changes: bounds.map(([field, after]) => fieldChange({ field, before: now[field], after })),
    effects: [
      [scopeText(participant, report), "."],
      "This takes effect at once. Positions and open orders stay as they are.",
    ],
    verb,
  };
}
