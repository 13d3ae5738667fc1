// Pages of accounts, as the service ranks them: nearest their limits first.

import { h } from "../browser/dom.js";
import { holderLink } from "../browser/router.js";
import { bindingWord, spelled } from "../text/words.js";
import { amount, badge, meter, named, panel, room } from "./basics.js";
import { table } from "./table.js";

const LIMIT_COLUMNS = [
  {
    title: "State",
    cell: ({ limit }) => (limit ? badge(limit.state) : h("span.muted", "No limit")),
  },
  { title: "Utilisation", kind: "wide", cell: ({ limit }) => limit && meter(limit) },
  { title: "Requirement", kind: "number", cell: (row) => amount(row.requirement) },
  { title: "Limit", kind: "number optional", cell: ({ limit }) => amount(limit?.limit) },
  { title: "Available", kind: "number", cell: ({ limit }) => room(limit?.available) },
  {
    title: "Effect",
    kind: "optional muted",
    cell: ({ limit }) => limit && bindingWord(limit.binding),
  },
];

export function collateralAccounts(participant, list, pages) {
  return accountList("Collateral accounts", "PB", participant, list, pages, [
    { title: "Kind", kind: "muted", cell: (row) => spelled(row.kind) },
    ...LIMIT_COLUMNS,
    { title: "Collateral", kind: "number", cell: (row) => amount(row.collateral) },
  ]);
}

export function clearingAccounts(participant, list, pages) {
  return accountList("Clearing accounts", "PA", participant, list, pages, [
    { title: "PB", kind: "muted", cell: (row) => named(row.collateral_account) },
    ...LIMIT_COLUMNS,
    { title: "Margin", kind: "number", cell: (row) => amount(row.margin) },
    { title: "Orders", kind: "number", hint: "Room held", cell: (row) => amount(row.held) },
  ]);
}

function accountList(title, level, participant, { accounts, page }, pages, columns) {
  const href = (row) => holderLink(participant, level, row.account);
  const name = { title: level, cell: (row) => h("a", { href: href(row) }, named(row.account)) };
  return panel(
    { title, note: "Nearest their limits first", tools: pages.controls(page.total) },
    table({
      columns: [name, ...columns],
      rows: accounts,
      key: (row) => row.account,
      href,
      rowClass: (row) => row.limit?.state,
      empty: "No accounts here.",
    }),
  );
}
