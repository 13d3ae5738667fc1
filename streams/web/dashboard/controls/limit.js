// Setting, changing and removing a limit.

import { h } from "../browser/dom.js";
import { money, parseNumber } from "../text/format.js";
import { bindingWord, limitName } from "../text/words.js";
import { named } from "../widgets/basics.js";
import { askToChange, radio } from "./dialog.js";

const isAccountLevel = (level) => level === "PA" || level === "PB";
const pln = (value) => (value == null ? "No limit" : `${money(value)} PLN`);

export function mayChangeLimit({ role }, level) {
  return role === "operator" || (role === "participant" && isAccountLevel(level));
}

/** `current` is the limit's report, or null if the account has none yet. */
export function changeLimit({ participant, level, account }, current, used = current.used) {
  const hasAmount = isAccountLevel(level);
  const key = { type: "limit", participant, level, ...(hasAmount && { account }) };
  const isBinding = current?.binding ?? true;
  const amountInput = h("input", {
    name: "amount",
    inputmode: "decimal",
    autocomplete: "off",
    defaultValue: current ? money(current.limit) : "",
  });
  askToChange({
    title: current ? "Change a limit" : "Set a limit",
    subject: [
      named(limitName({ level, account })),
      " limit of participant ",
      named(participant),
      `, with ${pln(used)} in use`,
    ],
    fields: [
      hasAmount && h("label.field", "Amount in PLN", amountInput),
      radio(
        "binding",
        "yes",
        isBinding,
        "Binding",
        "Rejects a trade that raises the use and leaves it above the limit.",
      ),
      radio("binding", "no", !isBinding, "Informational", "Notifies, and rejects nothing."),
    ],
    actions:
      hasAmount && current && h("button.danger.apart", { value: "remove" }, "Remove the limit"),
    review: (form, pressed) =>
      pressed === "remove" ? removal(key, current) : change(key, current, used, form),
  });
}

function removal(key, current) {
  return {
    message: { ...key, amount: null },
    changes: [["Amount", pln(current.limit), pln(null)]],
    effects: [
      "This limit will no longer reject trades or raise alerts. The limits above it still apply.",
    ],
    verb: "Remove the limit",
  };
}

// Only what was changed is sent, so that a colleague's change to the other field is not undone.
function change(key, current, used, form) {
  const [message, changes] = [{ ...key }, []];
  const binding = form.get("binding") === "yes";
  let available = current?.available;
  if (form.has("amount")) {
    const amount = parseNumber(form.get("amount"), 2);
    if (amount === null) throw new Error("Give an amount such as 250000 or 250,000.50.");
    if (amount !== current?.limit) {
      message.amount = amount;
      changes.push(["Amount", pln(current?.limit), pln(amount)]);
    }
    available = amount - used;
  }
  if (binding !== current?.binding) {
    message.binding = binding;
    changes.push(["Effect", current ? bindingWord(current.binding) : "–", bindingWord(binding)]);
  }
  if (!changes.length) throw new Error("That is how the limit already stands.");
  return {
    message,
    changes,
    effects: [
      available < 0
        ? `At the present use it will be overrun by ${pln(-available)}.`
        : `At the present use ${pln(available)} will be available.`,
      binding
        ? "Trades that raise the use and leave it above the limit will be rejected."
        : "It will reject no trades.",
    ],
    verb: current ? "Change the limit" : "Set the limit",
  };
}
