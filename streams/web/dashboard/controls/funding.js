// Entering collateral, a deposit or a credit allowance, with its effect shown first.

import { h } from "../browser/dom.js";
import { post } from "../data/api.js";
import { pln } from "../text/changes.js";
import { AMOUNT_EXAMPLE, parseNumber } from "../text/numbers.js";
import { FUNDS, limitName } from "../text/words.js";
import { named, partsText, standing } from "../widgets/basics.js";
import { askToChange, radio, textField } from "./dialog.js";

// In grosz, so that sums are exact.
const WAYS = {
  add: ["Add it", (was, typed) => was + typed],
  withdraw: ["Take it off", (was, typed) => was - typed],
  set: ["Make it the new total", (was, typed) => typed],
};

export function mayFund({ role }) {
  return role === "operator";
}

/** `field` is the message's, and `was` its amount on screen. Collateral has an `account`. */
export function changeFunds({ participant, account, field, was }) {
  const isCollateral = field === "collateral";
  const key = isCollateral
    ? { type: "collateral_account", participant, account }
    : { type: "participant", participant };
  const usualWay = field === "credit_allowance" ? "set" : "add";
  askToChange({
    title: FUNDS[field],
    subject: [
      isCollateral && ["Account ", named(account), " of "],
      isCollateral ? "participant " : "Participant ",
      named(participant),
      `, now ${pln(was)}`,
    ],
    fields: [
      textField("amount", "Amount in PLN", "", { inputmode: "decimal", placeholder: "25 000,50" }),
      Object.entries(WAYS).map(([way, [label]]) => radio("way", way, way === usualWay, label)),
    ],
    async review(form) {
      const total = newTotal(was, form);
      // With the old amount, it can neither count twice nor undo a colleague's change.
      const message = { ...key, [field]: total, [`${field}_was`]: was };
      const { before, after } = await post("/v1/funding-what-if", message);
      const limits = limitChanges(before, after);
      return {
        message,
        changes: [[FUNDS[field], pln(was), pln(total)], ...limits],
        effects: [
          total > was ? `That is ${pln(total - was)} more.` : `That is ${pln(was - total)} less.`,
          !limits.length && "At the present use, it changes no limit's utilisation.",
          after.limits.some((limit) => limit.state === "overrun") &&
            h("strong.shortfall", overruns(after)),
        ],
        verb: "Confirm",
      };
    },
  });
}

function newTotal(was, form) {
  const typed = parseNumber(form.get("amount"), 2);
  if (typed === null) throw new Error(`Give an amount such as ${AMOUNT_EXAMPLE}.`);
  const [, apply] = WAYS[form.get("way")];
  const total = apply(Math.round(was * 100), Math.round(typed * 100)) / 100;
  if (total < 0) throw new Error(`There is only ${pln(was)} to take off.`);
  if (total === was) throw new Error("That is the amount already.");
  return total;
}

function limitChanges(before, after) {
  return after.limits.flatMap((limit) => {
    const old = before.limits.find((each) => limitName(each) === limitName(limit));
    if (partsText(old) === partsText(limit)) return [];
    return [[`${limitName(limit)} limit`, standing(old), standing(limit)]];
  });
}

function overruns({ limits }) {
  return limits
    .filter((limit) => limit.state === "overrun")
    .map((limit) => `The ${limit.level} limit will be overrun by ${pln(-limit.available)}.`)
    .join(" ");
}
