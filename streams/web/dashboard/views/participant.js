// One participant: what carries its requirement, and then its limits, funds, day and accounts.

import { h } from "../browser/dom.js";
import { link } from "../browser/router.js";
import { historyChart, thresholdLegend } from "../charts/history.js";
import { controlsPanel, loadControls } from "../controls/control-table.js";
import { changeFunds, mayFund } from "../controls/funding.js";
import { fundsPanel, loadFunds } from "../controls/funds-table.js";
import { limitsPanel } from "../controls/limit-table.js";
import { changeStatus, mayChangeStatus } from "../controls/status.js";
import { ApiError, participantPath } from "../data/api.js";
import { limitName } from "../text/words.js";
import { clearingAccounts, collateralAccounts } from "../widgets/account-lists.js";
import { alertsPanel } from "../widgets/alert-list.js";
import {
  amount,
  badge,
  button,
  figures,
  heading,
  named,
  panel,
  partsText,
  pressureText,
  room,
  statusBadge,
} from "../widgets/basics.js";
import { listing } from "../widgets/listing.js";
import { contributionPanels, loadContributions } from "./contributions.js";
import { historyLinks } from "./history-page.js";

export const needs = ["participant"];

const alertList = (route) => listing(route, "alerts", { size: 5 });
const pbList = (route) => listing(route, "pb", { size: 10 });
const paList = (route) => listing(route, "");

export async function load({ route, overview, read }) {
  const { participant } = route.params;
  const { offset, limit } = alertList(route).query;
  const [history, contributions, alerts, funds, controls, pbs, pas] = await Promise.all([
    read(participantPath(participant, "history")),
    loadContributions({ route }),
    read("/v1/alerts", { participant, offset, limit }),
    loadFunds({ read }, participant),
    loadControls({ route, read }, participant),
    read(participantPath(participant, "collateral-accounts"), pbList(route).query),
    read(participantPath(participant, "accounts"), paList(route).query),
  ]);
  const standing = overview.participants.find((each) => each.participant === participant);
  if (!standing) throw new ApiError(404, "The participant is not in the overview yet.");
  return { standing, history, contributions, alerts, funds, controls, pbs, pas };
}

export function draw({ route, identity, overview }, data) {
  const { standing, history, contributions, alerts, funds, controls, pbs, pas } = data;
  const { participant, worst } = standing;
  const house = funds.filter((each) => each.field === "collateral");
  return [
    heading({
      trail: [["Participants", link("overview")]],
      title: participant,
      badges: [badge(standing.state), statusBadge(standing.status)],
      actions: [
        historyLinks(overview, { participant }),
        h("a.button", { href: link("what-if", { participant }) }, "What-if"),
        mayFund(identity) && house.length === 1 && button("Top up", () => changeFunds(house[0])),
      ],
      urgent:
        mayChangeStatus(identity) &&
        button("Kill switch", () => changeStatus(standing), { class: "danger" }),
    }),
    figures(
      [[named(limitName(worst)), " limit"], worstUse(worst), "lead"],
      ["Available collateral", room(standing.available_limit)],
      ["Requirement", amount(standing.requirement)],
      ["Margin", amount(standing.margin), "minor"],
      ["Held by orders", amount(standing.held), "minor"],
      ["Today's settlement", amount(standing.settlement), "minor"],
    ),
    contributionPanels(route, contributions),
    limitsPanel(identity, participant, standing.limits),
    alerts.page.total > 0 && alertsPanel(identity, alerts, { participant, list: alertList(route) }),
    h(
      "div.uneven",
      panel(
        {
          title: "Through the day",
          note: standing.thresholds && "With thresholds of its own",
          tools: thresholdLegend(overview, standing),
        },
        historyChart(history, standing, overview),
      ),
      fundsPanel(identity, funds, standing),
    ),
    controlsPanel({ route, identity }, { participant }, controls),
    collateralAccounts(participant, pbs, pbList(route)),
    clearingAccounts(participant, pas, paList(route)),
  ];
}

function worstUse(limit) {
  const tone = limit.state !== "ok" && `toned ${limit.state}`;
  return [h("span", { class: tone }, pressureText(limit)), h("span.note", " ", partsText(limit))];
}
