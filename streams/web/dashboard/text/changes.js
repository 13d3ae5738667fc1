// A change to a limit, a control or a status, in words.

import { controlName, controlValue, kindOf } from "./controls.js";
import { money } from "./format.js";
import { OVERRUN_ACTIONS, STATUSES, bindingWord, spelled } from "./words.js";

export const pln = (value) => (value == null ? "No limit" : `${money(value)} PLN`);

const FIELDS = {
  amount: ["Amount", pln],
  binding: ["Effect", (value) => (value == null ? "–" : bindingWord(value))],
  ceiling: ["Ceiling", (value) => (value == null ? "None" : pln(value))],
  on_overrun: ["On overrun", (value) => OVERRUN_ACTIONS[value ?? "notify"]],
  until: ["Last day", (value) => value || "No end"],
  status: ["Status", (value) => STATUSES[value]],
};
const CAUSES = { until: "as a temporary change ended", on_overrun: "automatically, on an overrun" };

/** [what, from, to], for a confirmation and for the feed alike. */
export function fieldChange({ field, before, after }) {
  const [name, show] = FIELDS[field] ?? [
    controlName(field),
    (value) => controlValue(kindOf(field)?.unit, value),
  ];
  return [name, show(before), show(after)];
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
