// A participant's limits and figures before and after some trades, for a what-if or a past decision.

import { h } from "../browser/dom.js";
import { otherTerms } from "../controls/limit-table.js";
import { limitName } from "../text/words.js";
import { named } from "../widgets/basics.js";
import {
  changeColumn,
  effectColumn,
  exportedOnly,
  moneyColumn,
  nameColumn,
  roomColumn,
  standingColumns,
} from "../widgets/columns.js";
import { tablePanel } from "../widgets/table.js";

export function limitsCompared({ before, after }, note) {
  const earlier = new Map(before.limits.map((limit) => [limitName(limit), limit]));
  const was = (limit) => earlier.get(limitName(limit));
  const name = (limit) => [named(limitName(limit)), h("p.note", otherTerms(limit))];
  return tablePanel({
    title: "Limits",
    note,
    columns: [
      nameColumn("Limit", limitName, { kind: "lead", cell: name }),
      effectColumn((limit) => limit),
      ...standingColumns("Before", was),
      ...standingColumns("After", (limit) => limit),
      exportedOnly(roomColumn("Available before", (limit) => was(limit).available)),
      roomColumn("Available after", "available"),
    ],
    rows: after.limits,
    key: limitName,
    rowClass: (limit) => limit.state,
    cards: true,
    empty: "No limit is touched.",
  });
}

export function figuresCompared({ before, after }) {
  const figure = (label, field) => ({ label, from: before[field], to: after[field] });
  const rows = [
    figure("Available collateral", "available_limit"),
    figure("Requirement", "requirement"),
    figure("Margin", "margin"),
    figure("Today's settlement", "settlement"),
    ...after.clearing_accounts.map(({ account, requirement }, index) => ({
      label: `Requirement of ${account}`,
      from: before.clearing_accounts[index].requirement,
      to: requirement,
    })),
  ];
  return tablePanel({
    title: "Figures",
    note: "In PLN",
    columns: [
      nameColumn("Figure", "label"),
      moneyColumn("Before", "from", { kind: "minor" }),
      moneyColumn("After", "to"),
      changeColumn("Change", ({ from, to }) => difference(to, from)),
    ],
    rows,
    key: (row) => row.label,
  });
}

/** To the grosz, so that an export has no 0.30000000000000004. */
export function difference(first, second) {
  return Math.round((first - second) * 100) / 100;
}
