// One clearing account, beginning with the positions that carry its requirement.

import { h } from "../browser/dom.js";
import { holderLink, link } from "../browser/router.js";
import { controlsPanel, loadControls } from "../controls/control-table.js";
import { accountLimitPanel } from "../controls/limit-table.js";
import { participantPath } from "../data/api.js";
import { HOLDERS } from "../text/words.js";
import { badge, heading } from "../widgets/basics.js";
import { actionColumn } from "../widgets/columns.js";
import { historyLinks } from "./history-page.js";
import { accountFigures, marginPanels, positionsPanel } from "./portfolio.js";

export const needs = ["participant", "account"];

export function load({ route, read }) {
  const { participant, account } = route.params;
  return Promise.all([
    read(participantPath(participant, "accounts", account)),
    loadControls({ route, read }, participant, account),
  ]);
}

export function draw({ route, identity, overview }, [report, controls]) {
  const { participant, account, collateral_account: pb } = report;
  const whatIf = ({ series }) =>
    h(
      "a.quiet",
      {
        href: link("what-if", { participant, account, series }),
        "aria-label": `What-if for ${series}`,
      },
      "What-if",
    );
  return [
    heading({
      trail: [
        ["Participants", link("overview")],
        [participant, holderLink(participant)],
        [pb, holderLink(participant, "PB", pb)],
      ],
      kind: HOLDERS.PA,
      title: account,
      badges: report.limit && badge(report.limit.state),
      actions: [
        historyLinks(overview, { participant, account }),
        h("a.button", { href: link("what-if", { participant, account }) }, "What-if"),
      ],
    }),
    accountFigures(report),
    positionsPanel(route, report, actionColumn(whatIf)),
    accountLimitPanel(identity, { participant, level: "PA", account }, report),
    controlsPanel({ route, identity }, { participant, account }, controls),
    marginPanels(route, report),
  ];
}
