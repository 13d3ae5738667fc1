// One participant: its figures, limits, day and accounts.

import { h } from "../browser/dom.js";
import { link } from "../browser/router.js";
import { historyChart, thresholdLegend } from "../charts/history.js";
import { controlsPanel, loadControls } from "../controls/control-table.js";
import { limitsPanel } from "../controls/limit-table.js";
import { changeStatus, mayChangeStatus } from "../controls/status.js";
import { ApiError, participantPath } from "../data/api.js";
import { percent } from "../text/format.js";
import { clearingAccounts, collateralAccounts } from "../widgets/account-lists.js";
import {
  amount,
  badge,
  button,
  figures,
  heading,
  panel,
  room,
  statusBadge,
} from "../widgets/basics.js";
import { paging } from "../widgets/table.js";

export const needs = ["participant"];

const pbPages = (route) => paging(route, "pb-from", 10);
const paPages = (route) => paging(route, "from");

export async function load({ route, overview, read }) {
  const { participant } = route.params;
  const [history, controls, pbs, pas] = await Promise.all([
    read(participantPath(participant, "history")),
    loadControls({ route, read }, participant),
    read(participantPath(participant, "collateral-accounts"), pbPages(route).query),
    read(participantPath(participant, "accounts"), paPages(route).query),
  ]);
  const standing = overview.participants.find((each) => each.participant === participant);
  if (!standing) throw new ApiError(404, "The participant is not in the overview yet.");
  return { standing, history, controls, pbs, pas };
}

export function draw({ route, identity, overview }, { standing, history, controls, pbs, pas }) {
  const { participant } = standing;
  return [
    heading({
      trail: [["Participants", link("overview")]],
      title: participant,
      badges: [badge(standing.state), statusBadge(standing.status)],
      actions: [
        h("a.button", { href: link("what-if", { participant }) }, "What-if"),
        mayChangeStatus(identity) &&
          button("Kill switch", () => changeStatus(standing), { class: "danger" }),
      ],
    }),
    figures(
      ["Available (AL)", room(standing.available_limit)],
      ["Collateral limit (CL)", amount(standing.collateral_limit)],
      ["Requirement (Σ IMR)", amount(standing.requirement)],
      ["Margin", amount(standing.margin)],
      ["Held by orders", amount(standing.held)],
      ["Settlement (Π)", amount(standing.settlement)],
      ["Transaction (A)", percent(standing.transaction_utilisation)],
    ),
    limitsPanel(identity, participant, standing.limits),
    panel(
      {
        title: "Through the day",
        note: standing.thresholds && "With thresholds of its own",
        tools: thresholdLegend(overview, standing),
      },
      historyChart(history, standing, overview),
    ),
    controlsPanel({ route, identity }, { participant }, controls),
    collateralAccounts(participant, pbs, pbPages(route)),
    clearingAccounts(participant, pas, paPages(route)),
  ];
}
