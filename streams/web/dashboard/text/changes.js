// A change to a limit, a control or any other parameter, in words.

import { controlName, controlValue, kindOf } from "./controls.js";
import { exact, money } from "./format.js";
import { FUNDS, OVERRUN_ACTIONS, STATUSES, bindingWord, spelled } from "./words.js";

export const pln = (value) => (value == null ? "No limit" : `${money(value)} PLN`);

const FIELDS = {
  amount: ["Amount", pln],
  binding: ["Effect", (value) => (value == null ? "None" : bindingWord(value))],
  ceiling: ["Ceiling", (value) => (value == null ? "None" : pln(value))],
  on_overrun: ["On overrun", (value) => OVERRUN_ACTIONS[value ?? "notify"]],
  until: ["Last day", (value) => value || "No end"],
  status: ["Status", (value) => STATUSES[value] ?? "Not set"],
};
const MONEY = [...Object.keys(FUNDS), "adjustment"];

export const CAUSES = {
  until: "as a temporary change ended",
  on_overrun: "automatically, on an overrun",
  veto: "undone, as another partition refused it",
};

/** [what, from, to], for a confirmation, the feed and the history alike. */
export function fieldChange({ field, before, after }) {
  const [name, show] = wordsFor(field);
  return [name, show(before), show(after)];
}

function wordsFor(field) {
  if (Object.hasOwn(FIELDS, field)) return FIELDS[field];
  const control = kindOf(field);
  if (control) return [controlName(field), (value) => controlValue(control.unit, value)];
  const show = MONEY.includes(field) ? pln : valueText;
  return [spelled(field), (value) => (value == null ? "Not set" : show(value))];
}

/** Any parameter's value. */
export function valueText(value) {
  if (typeof value === "boolean") return value ? "Yes" : "No";
  if (typeof value === "number") return exact(value);
  return typeof value === "string" ? value : JSON.stringify(value);
}

export function changeLines({ setting, fields, actor, cause, class: className, until }) {
  const summary = [
    spelled(setting),
    className != null && `in class ${className}`,
    "changed",
    CAUSES[cause] ?? (actor != null && `by ${actor}`),
    until && `until ${until}`,
  ];
  return [
    summary.filter(Boolean).join(" "),
    ...fields.map(fieldChange).map(([what, from, to]) => `${what}: ${from} → ${to}`),
  ];
}
