// One clearing account (PA). With a `class` parameter, its scenarios and positions in that class.

import { h } from "../browser/dom.js";
import { amended, holderLink, link } from "../browser/router.js";
import { describeScenario, scenarioChart } from "../charts/scenarios.js";
import { controlsPanel, loadControls } from "../controls/control-table.js";
import { accountLimitPanel } from "../controls/limit-table.js";
import { participantPath } from "../data/api.js";
import { count, money, price } from "../text/format.js";
import { METHODS, spelled } from "../text/words.js";
import { amount, badge, figures, heading, named, panel } from "../widgets/basics.js";
import { paging, table } from "../widgets/table.js";
import { intradayMark, marginComponents } from "./margin-components.js";

export const needs = ["participant", "account"];

export function load({ route, read }) {
  const { participant, account } = route.params;
  return Promise.all([
    read(participantPath(participant, "accounts", account)),
    loadControls({ route, read }, participant, account),
  ]);
}

export function draw({ route, identity }, [report, controls]) {
  const { participant, account, collateral_account: pb } = report;
  const chosen = report.classes.find((each) => each.class === route.params.class);
  const largestFirst = report.classes.toSorted((a, b) => b.margin - a.margin);
  const charted = chosen ?? largestFirst.find((each) => each.scenarios.length);
  return [
    heading({
      trail: [
        ["Participants", link("overview")],
        [participant, holderLink(participant)],
        [pb, holderLink(participant, "PB", pb)],
      ],
      kind: "PA",
      title: account,
      badges: report.limit && badge(report.limit.state),
      actions: h("a.button", { href: link("what-if", { participant, account }) }, "What-if"),
    }),
    figures(
      ["Requirement", amount(report.requirement)],
      ["Margin", amount(report.margin)],
      ["Premium", amount(report.premium)],
      ["MtM loss, today", amount(report.out_mtm)],
      ["MtM loss, carried", amount(report.carried_mtm)],
      ["Adjustment", amount(report.adjustment)],
      ["Held by orders", amount(report.held)],
      ["Method", METHODS[report.method]],
    ),
    accountLimitPanel(identity, { participant, level: "PA", account }, report),
    controlsPanel({ route, identity }, { participant, account }, controls),
    charted && h("div.split", classes(route, report, charted), scenarios(charted)),
    marginComponents(report),
    positions(route, report, chosen),
    report.orders.length > 0 && orders(route, report),
  ];
}

function classes(route, report, charted) {
  const href = (row) => amended(route, { class: row.class, from: null });
  const name = (row) => [
    h("a", { href: href(row), "aria-current": row === charted && "true" }, named(row.class)),
    intradayMark(row),
  ];
  const columns = [
    { title: "Class", cell: name },
    { title: "Method", kind: "muted", cell: (row) => METHODS[row.method] },
    {
      title: "Worst",
      kind: "number",
      hint: "The worst scenario",
      cell: (row) => row.worst_scenario ?? "–",
    },
    { title: "Margin", kind: "number", cell: (row) => amount(row.margin) },
  ];
  const rowClass = (row) => row === charted && "chosen";
  return panel(
    { title: "Classes" },
    table({ columns, rows: report.classes, key: (row) => row.class, href, rowClass }),
  );
}

function scenarios(report) {
  const { worst_scenario: worst, delivery_margin: delivery, method } = report;
  if (!report.scenarios.length) {
    return panel(
      { title: "Scenarios", note: named(report.class) },
      h("p.empty", "Shares and bonds have no scenarios. Their margin is worked out below."),
    );
  }
  const note = [
    named(report.class),
    ` · worst is ${worst} (${describeScenario(worst, method)}): ${money(report.scenarios[worst - 1])}`,
    delivery > 0 && ` · delivery margin ${money(delivery)}`,
  ];
  return panel({ title: "Scenarios", note }, scenarioChart(report));
}

function positions(route, { participant, account, positions: all }, chosen) {
  const rows = all.filter((row) => !chosen || row.class === chosen.class);
  const pages = paging(route, "from");
  // Trades in shares and bonds stay apart until they settle, which takes days.
  const hasSecurities = rows.some((row) => row.kind === "share" || row.kind === "bond");
  const [traded, cost] = hasSecurities ? ["Unsettled", "Cost"] : ["Today", "Cost today"];
  const whatIf = ({ series }) =>
    h(
      "a.quiet",
      {
        href: link("what-if", { participant, account, series }),
        "aria-label": `What-if for ${series}`,
      },
      "What-if",
    );
  const columns = [
    { title: "Series", cell: (row) => named(row.series) },
    { title: "Class", kind: "muted", cell: (row) => named(row.class) },
    { title: "Kind", kind: "muted", cell: (row) => spelled(row.kind) },
    { title: "Settled", kind: "number", cell: (row) => count(row.settled) },
    { title: traded, kind: "number", cell: (row) => count(row.today) },
    { title: "Net", kind: "number", cell: (row) => h("strong", count(row.settled + row.today)) },
    { title: "Price", kind: "number", cell: (row) => price(row.price) },
    { title: "Reference", kind: "number optional", cell: (row) => price(row.reference_price) },
    { title: cost, kind: "number", cell: (row) => amount(row.cost) },
    { title: "", kind: "number", cell: whatIf },
  ];
  const everyClass = h(
    "a",
    { href: amended(route, { class: null, from: null }) },
    "show every class",
  );
  return panel(
    {
      title: "Positions",
      note: chosen && [named(chosen.class), " only · ", everyClass],
      tools: pages.controls(rows.length),
    },
    table({
      columns,
      rows: pages.slice(rows),
      key: (row) => row.series,
      empty: "No positions here.",
    }),
  );
}

function orders(route, { orders: rows, held }) {
  const pages = paging(route, "orders-from");
  const columns = [
    { title: "Id", cell: (row) => named(row.id) },
    { title: "Kind", kind: "muted", cell: (row) => (row.subject === "order" ? "Order" : "Hold") },
    { title: "Series", cell: (row) => named(row.series) },
    { title: "Side", cell: (row) => spelled(row.side) },
    { title: "Open", kind: "number", cell: (row) => count(row.quantity) },
    { title: "Limit price", kind: "number", cell: (row) => price(row.price) },
    { title: "Good till", cell: (row) => row.good_till ?? h("span.muted", "Today") },
  ];
  const key = (row) => `${row.subject} ${row.trade_date} ${row.id}`;
  return panel(
    {
      title: "Open orders",
      note: `Their worst fills would add ${money(held)}`,
      tools: pages.controls(rows.length),
    },
    table({ columns, rows: pages.slice(rows), key }),
  );
}
