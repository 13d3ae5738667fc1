// Setting, changing and removing a limit.

import { h } from "../browser/dom.js";
import { fieldChange, pln } from "../text/changes.js";
import { money } from "../text/format.js";
import { AMOUNT_EXAMPLE, parseNumber } from "../text/numbers.js";
import { OVERRUN_ACTIONS, limitName } from "../text/words.js";
import { named } from "../widgets/basics.js";
import { askToChange, radio, textField } from "./dialog.js";

const isAccountLevel = (level) => level === "PA" || level === "PB";

export function mayChangeLimit({ role }, level) {
  return role === "operator" || (role === "participant" && isAccountLevel(level));
}

/** A report's terms as the fields of the `limit` message. */
export function termsOf(report) {
  const hasCeiling = report?.ceiling != null;
  const amount = (hasCeiling ? report.own_amount : report?.limit) ?? null;
  return {
    amount,
    binding: amount === null ? null : hasCeiling ? report.own_binding : report.binding,
    ceiling: report?.ceiling ?? null,
    on_overrun: report?.on_overrun ?? "notify",
  };
}

/** `current` is the limit's report, or null if the account has none yet. */
export function changeLimit({ role }, holder, current, used = current.used) {
  const { participant, level, account } = holder;
  const hasAmount = isAccountLevel(level);
  const key = { type: "limit", participant, level, ...(hasAmount && { account }) };
  const now = termsOf(current);
  // Under a ceiling the date may be the operator's, which a participant should not take over.
  const until = (role === "operator" || now.ceiling === null ? current?.until : null) ?? "";
  const limit = { key, now, until, used, isNew: !current };
  askToChange({
    title: current ? "Change a limit" : "Set a limit",
    subject: [
      named(limitName({ level, account })),
      " limit of participant ",
      named(participant),
      `, with ${pln(current?.pressure_used ?? used)} in use`,
    ],
    fields: [
      hasAmount && amountField("amount", "Amount in PLN", now.amount),
      bindingFields(now.binding ?? true),
      hasAmount ? ceilingField(role, now.ceiling) : overrunField(now.on_overrun),
      textField("until", "Last day of this change (empty for no end)", until, { type: "date" }),
    ],
    actions:
      hasAmount &&
      now.amount !== null &&
      h("button.danger.apart", { value: "remove" }, "Remove the limit"),
    review: (form, pressed) => (pressed === "remove" ? removal(limit, form) : change(limit, form)),
  });
}

function amountField(name, label, value) {
  return textField(name, label, value === null ? "" : money(value), { inputmode: "decimal" });
}

function bindingFields(isBinding) {
  const rejects = "Rejects a trade that raises the use and leaves it above the limit.";
  return [
    radio("binding", "yes", isBinding, "Binding", rejects),
    radio("binding", "no", !isBinding, "Informational", "Notifies, and rejects nothing."),
  ];
}

function ceilingField(role, ceiling) {
  if (role === "operator")
    return amountField("ceiling", "Ceiling in PLN, which the participant cannot lift", ceiling);
  return (
    ceiling !== null &&
    h("p", "The operator's ceiling of ", h("strong", pln(ceiling)), " applies whatever you set.")
  );
}

function overrunField(chosen) {
  const option = ([value, label]) =>
    h("option", { value, defaultSelected: value === chosen }, label);
  const options = Object.entries(OVERRUN_ACTIONS).map(option);
  return h("label.field", "On overrun", h("select", { name: "on_overrun" }, options));
}

function removal(limit, form) {
  const { ceiling } = limit.now;
  return planFor(limit, form, { amount: null }, "Remove the limit", [
    ceiling === null
      ? "This limit will no longer reject trades or raise alerts. The limits above it still apply."
      : `The ceiling of ${pln(ceiling)} stays.`,
  ]);
}

// Only what was changed is sent, so that a colleague's change to another field is not undone.
function change(limit, form) {
  const { now, isNew } = limit;
  const typed = typedTerms(limit, form);
  let terms = Object.entries(typed).filter(([field, value]) => value !== now[field]);
  if (!terms.length) {
    const until = form.get("until");
    if (!limit.until || until === limit.until)
      throw new Error("That is how the limit already stands.");
    // The book would lay it over the longer change, which would then go on as before.
    if (until && until < limit.until)
      throw new Error(
        "A change cannot be made to end sooner. Set the earlier terms again instead.",
      );
    // Only the date has changed, and a message gives a date to the terms that it carries.
    terms = Object.entries(typed);
  }
  const verb = isNew ? "Set the limit" : "Change the limit";
  return planFor(
    limit,
    form,
    Object.fromEntries(terms),
    verb,
    effects(limit, { ...now, ...typed }),
  );
}

function typedTerms({ now, isNew }, form) {
  const typed = {};
  for (const field of ["amount", "ceiling"])
    if (form.has(field)) typed[field] = typedAmount(form.get(field), field);
  if (typed.amount !== null) typed.binding = form.get("binding") === "yes";
  else if (now.amount !== null || (isNew && typed.ceiling == null)) throw badAmount("amount");
  if (form.has("on_overrun")) typed.on_overrun = form.get("on_overrun");
  return typed;
}

function typedAmount(text, field) {
  const amount = parseNumber(text, 2);
  if (amount === null && text.trim()) throw badAmount(field);
  return amount;
}

function badAmount(field) {
  const what = field === "amount" ? "an amount" : "a ceiling";
  return new Error(`Give ${what} such as ${AMOUNT_EXAMPLE}.`);
}

function planFor({ key, now, until: ended }, form, terms, verb, sentences) {
  const until = form.get("until");
  const changes = Object.entries(terms).map(([field, after]) =>
    fieldChange({ field, before: now[field], after }),
  );
  if (until || ended) changes.push(fieldChange({ field: "until", before: ended, after: until }));
  return {
    message: { ...key, ...terms, ...(until && { until }) },
    changes,
    effects: [...sentences, until && `After ${until} the earlier terms return.`],
    verb,
  };
}

function effects({ used }, { amount, binding, ceiling, on_overrun: action }) {
  if (amount === null && ceiling === null) return ["The account will have no limit."];
  const available = Math.min(amount ?? Infinity, ceiling ?? Infinity) - used;
  const stopsAtCeiling = ceiling !== null && !(binding && amount < ceiling);
  return [
    available < 0
      ? `At the present use it will be overrun by ${pln(-available)}.`
      : `At the present use ${pln(available)} will be available.`,
    binding || stopsAtCeiling
      ? `Trades that raise the use and leave it above the ${stopsAtCeiling ? "ceiling" : "limit"} will be rejected.`
      : "It will reject no trades.",
    action !== "notify" &&
      "An overrun will change the participant's status, which stays until an operator lifts it.",
  ];
}
