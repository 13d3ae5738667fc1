// Limits as table rows, with the button that changes one.

import { h } from "../browser/dom.js";
import { money, percent } from "../text/format.js";
import { OVERRUN_ACTIONS, bindingWord, limitName } from "../text/words.js";
import { amount, badge, button, meter, named, panel, room } from "../widgets/basics.js";
import { table } from "../widgets/table.js";
import { changeLimit, mayChangeLimit, termsOf } from "./limit.js";

export function limitsPanel(identity, participant, limits) {
  const action = (limit) =>
    mayChangeLimit(identity, limit.level) &&
    button("Change", () => changeLimit(identity, { participant, ...limit }, limit), {
      "aria-label": `Change the ${limitName(limit)} limit`,
    });
  const columns = [
    { title: "Limit", cell: (limit) => named(limitName(limit)) },
    { title: "State", cell: (limit) => badge(limit.state) },
    {
      title: "Utilisation",
      kind: "wide",
      cell: meter,
      hint: "The percentage that the state follows",
    },
    { title: "Used", kind: "number", cell: (limit) => amount(limit.used) },
    { title: "Amount", kind: "number optional", cell: (limit) => amount(limit.limit) },
    { title: "Available", kind: "number", cell: (limit) => room(limit.available) },
    {
      title: "Effect",
      cell: (limit) => h("span", { class: !limit.binding && "muted" }, bindingWord(limit.binding)),
    },
    limits.some(otherTerms) && { title: "Terms", kind: "prose", cell: otherTerms },
    { title: "", kind: "number", cell: action },
  ].filter(Boolean);
  const collateral = limits.find((limit) => limit.level === "collateral");
  const note =
    collateral &&
    `Collateral and credit follow what client collateral leaves uncovered; Σ IMR ÷ CL is ${percent(collateral.utilisation)}`;
  return panel({ title: "Limits", note }, table({ columns, rows: limits, key: limitName }));
}

function otherTerms(limit) {
  const { amount: own, binding, ceiling, on_overrun: action } = termsOf(limit);
  const ownLimit = () =>
    own === null ? "No own limit" : `Own ${money(own)}${binding ? "" : " (informational)"}`;
  return [
    ceiling !== null && `Ceiling ${money(ceiling)} · ${ownLimit()}`,
    action !== "notify" && `On overrun: ${OVERRUN_ACTIONS[action]}`,
    limit.until && `Until ${limit.until}`,
  ]
    .filter(Boolean)
    .join(" · ");
}

/** The one limit that an account may have. `holder` is {participant, level, account}. */
export function accountLimitPanel(identity, holder, { limit, requirement }) {
  if (limit) return limitsPanel(identity, holder.participant, [limit]);
  const tools =
    mayChangeLimit(identity, holder.level) &&
    button("Set a limit", () => changeLimit(identity, holder, null, requirement));
  return panel({ title: "Limits", note: "This account has no limit of its own", tools });
}
