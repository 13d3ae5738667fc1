// A clearing account's positions, classes and orders, now or as they stood at a decision. With a
// `class` parameter, the scenarios and positions are that class's.

import { h } from "../browser/dom.js";
import { amended } from "../browser/router.js";
import { describeScenario, scenarioChart } from "../charts/scenarios.js";
import { count, money, price } from "../text/format.js";
import { METHODS, spelled } from "../text/words.js";
import { amount, figures, named, panel } from "../widgets/basics.js";
import {
  countColumn,
  moneyColumn,
  nameColumn,
  priceColumn,
  textColumn,
} from "../widgets/columns.js";
import { listing } from "../widgets/listing.js";
import { tablePanel } from "../widgets/table.js";
import { intradayMark, marginComponents } from "./margin-components.js";

export function accountFigures(report) {
  return figures(
    ["Requirement", amount(report.requirement)],
    ["Margin", amount(report.margin)],
    ["Premium", amount(report.premium), "minor"],
    ["Loss on today's trades", amount(report.out_mtm)],
    ["Loss on carried positions", amount(report.carried_mtm)],
    ["Adjustment", amount(report.adjustment), "minor"],
    ["Held by orders", amount(report.held), "minor"],
    ["Method", METHODS[report.method], "minor"],
  );
}

/** The position that carries most comes first. `action` is a last column. */
export function positionsPanel(route, { positions: all, classes }, action) {
  const chosen = chosenClass(route, classes);
  const rows = all.filter((row) => !chosen || row.class === chosen.class);
  const [heaviest] = rows.filter((row) => row.exposure > 0).sort((a, b) => b.exposure - a.exposure);
  // Trades in shares and bonds stay apart until they settle, which takes days.
  const hasSecurities = rows.some((row) => row.kind === "share" || row.kind === "bond");
  const [traded, cost] = hasSecurities ? ["Unsettled", "Cost"] : ["Today", "Cost today"];
  const columns = [
    nameColumn("Series", "series"),
    nameColumn("Class", "class", { kind: "muted minor" }),
    textColumn("Kind", (row) => spelled(row.kind), { kind: "muted minor" }),
    countColumn("Settled", "settled", { kind: "minor" }),
    countColumn(traded, "today", { kind: "minor" }),
    countColumn("Net", net, { cell: (row) => h("strong", count(net(row))) }),
    priceColumn("Price", "price", { kind: "minor" }),
    priceColumn("Reference price", "reference_price", { kind: "optional" }),
    moneyColumn(cost, "cost", { kind: "minor" }),
    moneyColumn("Carries", "exposure", {
      hint: "Its loss in its class's worst scenario, with its loss so far. A hedge is negative",
    }),
    action,
  ];
  const everyClass = h(
    "a",
    { href: amended(route, { class: null, from: null }) },
    "show every class",
  );
  return tablePanel({
    title: "Positions",
    note: chosen && [named(chosen.class), " only · ", everyClass],
    above: heaviest && h("p.finding", finding(heaviest)),
    list: listing(route, "", { size: 10, usual: "-carries" }),
    columns,
    rows,
    key: (row) => row.series,
    rowClass: (row) => row === heaviest && "chosen",
    empty: "No positions here.",
  });
}

export function marginPanels(route, report) {
  const largestFirst = report.classes.toSorted((a, b) => b.margin - a.margin);
  const charted =
    chosenClass(route, report.classes) ?? largestFirst.find((each) => each.scenarios.length);
  return [
    charted && h("div.split", classesPanel(route, report, charted), scenariosPanel(charted)),
    marginComponents(report),
    report.orders.length > 0 && ordersPanel(route, report),
  ];
}

function chosenClass(route, classes) {
  return classes.find((each) => each.class === route.params.class);
}

function net({ settled, today }) {
  return settled + today;
}

function finding(position) {
  const size = net(position);
  const side = size ? `${size > 0 ? "Long" : "Short"} ${count(Math.abs(size))} ` : "The closed ";
  return [
    h("strong", side, named(position.series)),
    " carries the most: ",
    h("strong", `${money(position.exposure)} PLN`),
    `. Its price is ${price(position.price)}, against a reference price of ${price(position.reference_price)}.`,
  ];
}

function classesPanel(route, report, charted) {
  const href = (row) => amended(route, { class: row.class, from: null });
  const name = (row) => [
    h("a", { href: href(row), "aria-current": row === charted && "true" }, named(row.class)),
    intradayMark(row),
  ];
  return tablePanel({
    title: "Classes",
    columns: [
      nameColumn("Class", "class", { cell: name }),
      textColumn("Method", (row) => METHODS[row.method], { kind: "muted" }),
      countColumn("Worst", "worst_scenario", { hint: "The number of its worst scenario" }),
      moneyColumn("Margin", "margin"),
    ],
    rows: report.classes,
    key: (row) => row.class,
    href,
    rowClass: (row) => row === charted && "chosen",
  });
}

function scenariosPanel(report) {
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

function ordersPanel(route, { orders, held }) {
  return tablePanel({
    title: "Open orders",
    note: `Their worst fills would add ${money(held)}`,
    list: listing(route, "orders"),
    columns: [
      nameColumn("Id", "id"),
      textColumn("Kind", (row) => (row.subject === "order" ? "Order" : "Hold"), {
        kind: "muted minor",
      }),
      nameColumn("Series", "series"),
      textColumn("Side", (row) => spelled(row.side)),
      countColumn("Open", "quantity"),
      priceColumn("Limit price", "price"),
      textColumn("Good till", "good_till", {
        kind: "minor",
        cell: (row) => row.good_till ?? h("span.muted", "Today"),
      }),
    ],
    rows: orders,
    key: (row) => `${row.subject} ${row.trade_date} ${row.id}`,
  });
}
