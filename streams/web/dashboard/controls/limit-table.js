// Limits as table rows, with the button that changes one.

import { h } from "../browser/dom.js";
import { money } from "../text/format.js";
import { OVERRUN_ACTIONS, limitName, measureOf } from "../text/words.js";
import { button, named, panel } from "../widgets/basics.js";
import {
  actionColumn,
  effectColumn,
  nameColumn,
  roomColumn,
  stateColumn,
  textColumn,
  utilisationColumns,
} from "../widgets/columns.js";
import { tablePanel } from "../widgets/table.js";
import { changeLimit, mayChangeLimit, termsOf } from "./limit.js";

export function limitsPanel(identity, participant, limits) {
  const action = (limit) =>
    mayChangeLimit(identity, limit.level) &&
    button("Change", () => changeLimit(identity, { participant, ...limit }, limit), {
      "aria-label": `Change the ${limitName(limit)} limit`,
    });
  const name = (limit) => [named(limitName(limit)), h("p.note", measureOf(limit))];
  const columns = [
    nameColumn("Limit", limitName, { kind: "lead prose", cell: name }),
    stateColumn("State", (limit) => limit.state),
    ...utilisationColumns((limit) => limit),
    roomColumn("Available", "available"),
    effectColumn((limit) => limit),
    limits.some(otherTerms) && textColumn("Terms", otherTerms, { kind: "prose" }),
    actionColumn(action),
  ];
  return tablePanel({ title: "Limits", columns, rows: limits, key: limitName, cards: true });
}

export function otherTerms(limit) {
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
