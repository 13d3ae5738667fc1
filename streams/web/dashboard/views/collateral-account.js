// One collateral account (PB), and the clearing accounts under it.

import { holderLink, link } from "../browser/router.js";
import { accountLimitPanel } from "../controls/limit-table.js";
import { participantPath } from "../data/api.js";
import { count } from "../text/format.js";
import { spelled } from "../text/words.js";
import { clearingAccounts } from "../widgets/account-lists.js";
import { amount, badge, figures, heading, room } from "../widgets/basics.js";
import { paging } from "../widgets/table.js";

export const needs = ["participant", "account"];

export function load({ route, read }) {
  const { participant, account } = route.params;
  const page = { collateral_account: account, ...paging(route, "from").query };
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
      kind: "PB",
      title: account,
      badges: report.limit && badge(report.limit.state),
    }),
    figures(
      ["Requirement (IMR)", amount(report.requirement)],
      ["Collateral", amount(report.collateral)],
      ["Collateral less IMR", room(report.collateral - report.requirement)],
      ["Kind", spelled(report.kind)],
      ["Clearing accounts", count(pas.page.total)],
    ),
    accountLimitPanel(identity, { participant, level: "PB", account }, report),
    clearingAccounts(participant, pas, paging(route, "from")),
  ];
}
