// One collateral account (PB), and the clearing accounts under it.

import { h } from "../browser/dom.js";
import { holderLink, link } from "../browser/router.js";
import { changeFunds, mayFund } from "../controls/funding.js";
import { collateralOf } from "../controls/funds-table.js";
import { accountLimitPanel } from "../controls/limit-table.js";
import { participantPath } from "../data/api.js";
import { count } from "../text/format.js";
import { HOLDERS, spelled } from "../text/words.js";
import { clearingAccounts } from "../widgets/account-lists.js";
import { amount, badge, button, figures, heading, room } from "../widgets/basics.js";
import { listing } from "../widgets/listing.js";

export const needs = ["participant", "account"];

export function load({ route, read }) {
  const { participant, account } = route.params;
  const page = { collateral_account: account, ...listing(route, "").query };
  return Promise.all([
    read(participantPath(participant, "collateral-accounts", account)),
    read(participantPath(participant, "accounts"), page),
  ]);
}

export function draw({ route, identity }, [report, pas]) {
  const { participant, account } = route.params;
  return [
    heading({
      trail: [
        ["Participants", link("overview")],
        [participant, holderLink(participant)],
      ],
      kind: HOLDERS.PB,
      title: account,
      badges: report.limit && badge(report.limit.state),
      actions: [
        h("a.button", { href: link("changes", { participant, account }) }, "Changes"),
        mayFund(identity) && button("Top up", () => changeFunds(collateralOf(participant, report))),
      ],
    }),
    figures(
      ["Requirement", amount(report.requirement)],
      ["Collateral", amount(report.collateral)],
      ["Collateral less requirement", room(report.collateral - report.requirement)],
      ["Kind", spelled(report.kind)],
      ["Clearing accounts", count(pas.page.total)],
    ),
    accountLimitPanel(identity, { participant, level: "PB", account }, report),
    clearingAccounts(participant, pas, listing(route, ""), { collateral_account: account }),
  ];
}
