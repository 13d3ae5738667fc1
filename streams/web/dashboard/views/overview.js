// Every participant, ranked by its worst limit, with what has moved and what needs attention.

import { h } from "../browser/dom.js";
import { holderLink, link } from "../browser/router.js";
import { historyChart, thresholdLegend } from "../charts/history.js";
import { participantPath } from "../data/api.js";
import { live } from "../data/live.js";
import { count, rounded } from "../text/format.js";
import { RAISED_STATES, STATES, STATUSES, limitName } from "../text/words.js";
import { alertsPanel } from "../widgets/alert-list.js";
import {
  amount,
  badge,
  figures,
  named,
  panel,
  partsText,
  pressureText,
  shape,
  statusBadge,
} from "../widgets/basics.js";
import {
  countColumn,
  exportedOnly,
  linkColumn,
  moneyColumn,
  nameColumn,
  percentColumn,
  roomColumn,
  stateColumn,
  textColumn,
  utilisationColumns,
} from "../widgets/columns.js";
import { listing } from "../widgets/listing.js";
import { readingState } from "../widgets/reading.js";
import { tablePanel } from "../widgets/table.js";
import { loadMovers, moversPanel } from "./movers.js";

const CHARTED = 3;

export function load({ route, overview, read }) {
  // One participant whose history cannot be read must not take the ranking away.
  const history = async ({ participant }) => read(participantPath(participant, "history"));
  const unlessRefused = (error) => (error.isRefusal ? [] : Promise.reject(error));
  const charted = overview.participants.slice(0, CHARTED);
  return Promise.all([
    loadMovers({ route }),
    ...charted.map((standing) => history(standing).catch(unlessRefused)),
  ]);
}

export function draw({ route, identity, overview }, [movers, ...histories]) {
  return [
    h("h1.unseen", "Participants"),
    summary(overview),
    tablePanel({
      title: "Participants",
      note: "Each with its most used limit. Amounts in PLN",
      list: listing(route, "", { usual: "-utilisation" }),
      columns: COLUMNS,
      rows: overview.participants,
      key: (row) => row.participant,
      href: pageOf,
      rowClass: (row) => row.state,
      empty: "No participants here.",
    }),
    h(
      "div.halves",
      moversPanel(route, movers),
      alertsPanel(identity, live.alerts.value, {
        isBrief: true,
        tools: h("a", { href: link("alerts") }, "All alerts"),
        kind: "headless",
        ...readingState(live.alerts, "No alert is open."),
      }),
    ),
    histories.length > 0 &&
      panel(
        {
          title: "Through the day",
          note: "The highest ranked participants' own limits",
          tools: thresholdLegend(overview),
        },
        h("div.multiples", charts(histories, overview)),
      ),
  ];
}

const transaction = (row) => row.limits.find((each) => each.level === "transaction");

const COLUMNS = [
  linkColumn("Participant", "participant", pageOf),
  stateColumn("State", (row) => row.state, { kind: "state", cell: stateAndStatus }),
  exportedOnly(textColumn("Status", (row) => STATUSES[row.status])),
  nameColumn("Limit", (row) => limitName(row.worst), { kind: "limit minor", cell: worstLimit }),
  ...utilisationColumns((row) => row.worst),
  roomColumn("Available collateral", "available_limit", {
    kind: "minor",
    hint: "The available limit: the collateral limit less the requirement",
  }),
  moneyColumn("Requirement", "requirement", { kind: "spacious" }),
  percentColumn("Transaction limit", "transaction_utilisation", {
    kind: "spacious",
    cell: (row) => [
      h("span.note", partsText(transaction(row), rounded), " · "),
      pressureText(transaction(row)),
    ],
  }),
  exportedOnly(moneyColumn("Transaction limit used", (row) => transaction(row).pressure_used)),
  exportedOnly(moneyColumn("Transaction limit amount", (row) => transaction(row).pressure_limit)),
  countColumn("Account alerts", (row) => raised(row.account_limits, RAISED_STATES), {
    kind: "optional",
    hint: "Limits of its clearing and collateral accounts that are not OK",
    cell: (row) => accountAlerts(row.account_limits),
  }),
];

function pageOf({ participant }) {
  return holderLink(participant);
}

function stateAndStatus({ state, status }) {
  return h("span.badges", badge(state), status !== "active" && statusBadge(status));
}

function worstLimit({ participant, worst }) {
  return h(
    "a.quiet",
    { href: holderLink(participant, worst.level, worst.account) },
    named(limitName(worst)),
  );
}

function raised(counts, states) {
  return states.reduce((sum, state) => sum + (counts[state] ?? 0), 0);
}

/** The gravest state among the accounts, and how many more are raised. */
function accountAlerts(counts) {
  const [gravest, ...others] = RAISED_STATES.filter((state) => counts[state]);
  if (!gravest) return h("span.muted", "–");
  const more = raised(counts, others);
  return h(
    "span.tally",
    shape(gravest),
    `${count(counts[gravest])} ${gravest}`,
    more > 0 && h("span.muted", `+${count(more)}`),
  );
}

function summary({ participants, parameter_set: inForce }) {
  const total = (value) => participants.reduce((sum, each) => sum + value(each), 0);
  const inState = (state) => {
    const number = total((each) => each.state === state);
    return [
      h("span.tally", shape(state), STATES[state]),
      h("span", { class: number ? `toned ${state}` : "muted" }, number),
    ];
  };
  return figures(
    ...RAISED_STATES.map(inState),
    ["Restricted", `${total((each) => each.status !== "active")} of ${count(participants.length)}`],
    ["Clearing accounts", count(total((each) => each.accounts))],
    ["Total requirement", amount(total((each) => each.requirement))],
    ["Shortfall", amount(total((each) => Math.max(-each.available_limit, 0)))],
    ...(inForce ? [parameterSet(inForce)] : []),
  );
}

function parameterSet({ name, date }) {
  return [["Parameter set ", named(name)], date ?? "Undated"];
}

function charts(histories, overview) {
  const chart = (standing, index) =>
    h(
      "div",
      h(
        "h3",
        h("a", { href: pageOf(standing) }, named(standing.participant)),
        badge(standing.state),
      ),
      historyChart(histories[index], standing, overview, histories.flat()),
      standing.thresholds && h("p.own-thresholds", thresholdLegend(overview, standing)),
    );
  return overview.participants.slice(0, CHARTED).map(chart);
}
