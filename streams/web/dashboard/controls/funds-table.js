// What a participant has put up, with the buttons that change it.

import { h } from "../browser/dom.js";
import { participantPath } from "../data/api.js";
import { money } from "../text/format.js";
import { FUNDS } from "../text/words.js";
import { button } from "../widgets/basics.js";
import { actionColumn, moneyColumn, textColumn } from "../widgets/columns.js";
import { tablePanel } from "../widgets/table.js";
import { changeFunds, mayFund } from "./funding.js";

const VERBS = {
  collateral: "Top up",
  deposited_margin: "Deposit",
  initial_deposit: "Deposit",
  credit_allowance: "Change",
};
const MOST_HOUSE_ACCOUNTS = 10;

/** Promises its house collateral, deposits and allowance, each as changeFunds takes it. */
export async function loadFunds({ read }, participant) {
  const houseFirst = { sort: "kind", order: "desc", limit: MOST_HOUSE_ACCOUNTS };
  const [report, { accounts }] = await Promise.all([
    read(participantPath(participant), { limit: 1 }),
    read(participantPath(participant, "collateral-accounts"), houseFirst),
  ]);
  const own = Object.keys(FUNDS).filter((field) => field !== "collateral");
  return [
    ...accounts.filter((each) => each.kind === "house").map((pb) => collateralOf(participant, pb)),
    ...own.map((field) => ({ participant, field, was: report[field] })),
  ];
}

export function collateralOf(participant, { account, collateral }) {
  return { participant, account, field: "collateral", was: collateral };
}

export function fundsPanel(identity, funds, { collateral_limit: counted }) {
  const name = ({ field, account }) => FUNDS[field] + (account ? ` in ${account}` : "");
  const action = (row) =>
    mayFund(identity) &&
    button(VERBS[row.field], () => changeFunds(row), {
      "aria-label": `${VERBS[row.field]}: ${name(row)}`,
    });
  return tablePanel({
    title: "Funds",
    columns: [
      textColumn("Kind", name, { kind: "prose" }),
      moneyColumn("Amount", "was"),
      actionColumn(action),
    ],
    rows: funds,
    key: name,
    below: h(
      "p.footnote",
      `With what clients' collateral covers, ${money(counted)} counts against the requirement.`,
    ),
  });
}
