// Every participant, ranked by its worst limit.

import { h } from "../browser/dom.js";
import { holderLink } from "../browser/router.js";
import { historyChart, thresholdLegend } from "../charts/history.js";
import { participantPath } from "../data/api.js";
import { count, percent } from "../text/format.js";
import { RAISED_STATES, STATES, limitName } from "../text/words.js";
import {
  amount,
  badge,
  figures,
  meter,
  named,
  panel,
  room,
  shape,
  statusBadge,
} from "../widgets/basics.js";
import { paging, table } from "../widgets/table.js";

const CHARTED = 3;

export function load({ overview, read }) {
  // One participant whose history cannot be read must not take the ranking away.
  const history = async ({ participant }) => read(participantPath(participant, "history"));
  const unlessRefused = (error) => (error.isRefusal ? [] : Promise.reject(error));
  const charted = overview.participants.slice(0, CHARTED);
  return Promise.all(charted.map((standing) => history(standing).catch(unlessRefused)));
}

export function draw({ route, overview }, histories) {
  const { participants } = overview;
  const pages = paging(route, "from");
  const ranked = participants.map((standing, index) => ({ ...standing, rank: index + 1 }));
  return [
    h("h1.unseen", "Participants"),
    summary(overview),
    panel(
      {
        title: "Participants",
        note: "By worst utilisation. Amounts in PLN",
        tools: pages.controls(ranked.length),
      },
      table({
        columns: COLUMNS,
        rows: pages.slice(ranked),
        key: (row) => row.participant,
        href: pageOf,
        rowClass: (row) => row.state,
        empty: "No participants here.",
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

const COLUMNS = [
  { title: "#", kind: "number muted rank", cell: (row) => row.rank },
  { title: "Participant", cell: (row) => h("a", { href: pageOf(row) }, named(row.participant)) },
  { title: "State", kind: "state", cell: (row) => badge(row.state) },
  { title: "Worst utilisation", kind: "wide", cell: (row) => meter(row.worst) },
  { title: "Of limit", kind: "limit", cell: worstLimit },
  {
    title: "Available (AL)",
    kind: "number",
    hint: "Collateral limit less Σ IMR",
    cell: (row) => room(row.available_limit),
  },
  {
    title: "A",
    kind: "number",
    hint: "Transaction limit utilisation",
    cell: (row) => percent(row.transaction_utilisation),
  },
  {
    title: "Σ IMR",
    kind: "number optional",
    hint: "Margin requirement",
    cell: (row) => amount(row.requirement),
  },
  {
    title: "Account alerts",
    kind: "optional",
    hint: "PA and PB limits that are not OK",
    cell: (row) => alerts(row.account_limits),
  },
  { title: "Status", cell: (row) => statusBadge(row.status) },
];

function pageOf({ participant }) {
  return holderLink(participant);
}

function worstLimit({ participant, worst }) {
  return h(
    "a.quiet",
    { href: holderLink(participant, worst.level, worst.account) },
    named(limitName(worst)),
  );
}

/** The gravest state among the accounts, and how many more are raised. */
function alerts(counts) {
  const [gravest, ...others] = RAISED_STATES.filter((state) => counts[state]);
  if (!gravest) return h("span.muted", "–");
  const more = others.reduce((sum, state) => sum + counts[state], 0);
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
