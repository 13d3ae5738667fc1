// Pages of accounts, which the service sorts: nearest their limits first, unless asked otherwise.

import { h } from "../browser/dom.js";
import { holderLink } from "../browser/router.js";
import { getEvery, participantPath } from "../data/api.js";
import { spelled } from "../text/words.js";
import { amount } from "./basics.js";
import {
  effectColumn,
  exportedOnly,
  linkColumn,
  moneyColumn,
  nameColumn,
  roomColumn,
  stateColumn,
  textColumn,
  utilisationColumns,
} from "./columns.js";
import { tablePanel } from "./table.js";

const limitOf = (row) => row.limit;

const LIMIT_COLUMNS = [
  stateColumn("State", (row) => row.limit?.state),
  ...utilisationColumns(limitOf, {
    used: moneyColumn("Requirement", "requirement", { kind: "minor" }),
    limit: { title: "Limit", cell: limitAmount },
  }),
  roomColumn("Available", (row) => row.limit?.available, { kind: "minor", sort: "available" }),
  exportedOnly(effectColumn(limitOf)),
];

function limitAmount({ limit }) {
  const mark = h("span.note", { title: "It rejects no trades" }, "informational ");
  return [limit?.binding === false && mark, amount(limit?.limit)];
}

export function collateralAccounts(participant, page, list) {
  const columns = [
    textColumn("Kind", (row) => spelled(row.kind), { kind: "muted minor", sort: "kind" }),
    ...LIMIT_COLUMNS,
    moneyColumn("Collateral", "collateral", { kind: "minor" }),
  ];
  const source = [participantPath(participant, "collateral-accounts")];
  return accountList("Collateral accounts", "PB", participant, source, page, list, columns);
}

/** `filter` is what the page was narrowed by. */
export function clearingAccounts(participant, page, list, filter) {
  const columns = [
    nameColumn("Collateral account", "collateral_account", { kind: "muted optional" }),
    ...LIMIT_COLUMNS,
    moneyColumn("Margin", "margin", { kind: "optional" }),
    moneyColumn("Held by orders", "held", { kind: "optional" }),
  ];
  const source = [participantPath(participant, "accounts"), filter];
  return accountList("Clearing accounts", "PA", participant, source, page, list, columns);
}

function accountList(title, level, participant, [path, filter], { accounts, page }, list, columns) {
  const href = (row) => holderLink(participant, level, row.account);
  // By name, since any other order may change between one page and the next.
  const all = () => getEvery(path, "accounts", { ...filter, sort: "account", order: "asc" });
  return tablePanel({
    title,
    note: !list.sort && "Nearest their limits first",
    list,
    served: { total: page.total, all },
    columns: [linkColumn("Account", "account", href), ...columns],
    rows: accounts,
    key: (row) => row.account,
    href,
    rowClass: (row) => row.limit?.state,
    empty: "No accounts here.",
  });
}
