// How an account's SPAN and cash classes add up to its margin.

import { h } from "../browser/dom.js";
import { price } from "../text/format.js";
import { amount, named } from "../widgets/basics.js";
import { exportedOnly, moneyColumn, nameColumn, priceColumn } from "../widgets/columns.js";
import { tablePanel } from "../widgets/table.js";

export function marginComponents({ classes, margin }) {
  const [span, cash] = ["span", "cash"].map((method) =>
    classes.filter((each) => each.method === method).map((each) => ({ ...each, ...each[method] })),
  );
  return [span.length > 0 && spanPanel(span), cash.length > 0 && cashPanel(cash, classes, margin)];
}

export function intradayMark({ intraday }) {
  return intraday && h("span.note", { title: "Margined at the intraday rate" }, " intraday");
}

const CLASS = nameColumn("Class", "class", {
  kind: "lead",
  cell: (row) => [named(row.class), intradayMark(row)],
});
const MARGIN = moneyColumn("Class margin", "margin", {
  sign: "=",
  cell: (row) => h("strong", amount(row.margin)),
});

const SPAN_COLUMNS = [
  CLASS,
  {
    title: "Deltas, long / short",
    kind: "number muted optional",
    hint: "What spreads are formed from",
    cell: (row) => `${deltas(row.long_deltas)} / ${deltas(row.short_deltas)}`,
  },
  exportedOnly(priceColumn("Long deltas", "long_deltas")),
  exportedOnly(priceColumn("Short deltas", "short_deltas")),
  aside("Price risk", "price_risk", "The part of the scan risk that credits are earned on"),
  term("Scan risk", "scan_risk", "The loss in the worst scenario"),
  term("+ Intra-class charge", "intra_class_charge", "For spreads between levels"),
  term("− Inter-class credit", "inter_class_credit", "For opposite positions in related classes"),
  term("Short option minimum", "short_option_minimum", "Counts instead, if it is greater"),
  term("+ Delivery margin", "delivery_margin", "For futures in delivery"),
  MARGIN,
  term("Net option value", "net_option_value", "Long options less short ones, at market prices"),
];

const CASH_COLUMNS = [
  CLASS,
  aside("Bought", "bought", "Bonds are weighted by modified duration"),
  aside("Sold", "sold", "Bonds are weighted by modified duration"),
  term("Specific risk", "specific_risk", "On bought plus sold"),
  term("+ Market risk", "market_risk", "On the difference between bought and sold"),
  term("+ Duration spread", "duration_spread", "On the lesser of bought and sold"),
  term("− Inter-class credit", "inter_class_credit", "For opposite positions in related classes"),
  MARGIN,
  term("Mark-to-market loss", "mark_to_market", "A gain is negative"),
];

function spanPanel(rows) {
  const [charged, options] = [total(rows, "margin"), total(rows, "net_option_value")];
  return components(
    "SPAN margin",
    "A class pays at least its short option minimum, before delivery margin",
    SPAN_COLUMNS,
    rows,
    sum([
      ["Class margins", charged],
      ["− Net option value", options],
      [charged < options ? "= SPAN margin, never below zero" : "= SPAN margin", spanMargin(rows)],
    ]),
  );
}

function cashPanel(rows, classes, accountMargin) {
  const [charged, loss] = [total(rows, "margin"), total(rows, "mark_to_market")];
  const margin = charged + Math.max(loss, 0);
  return components(
    "Cash market margin",
    "On unsettled trades in shares and bonds",
    CASH_COLUMNS,
    rows,
    sum([
      ["Class margins", charged],
      [loss < 0 ? "+ Net loss (a gain counts as none)" : "+ Net loss", Math.max(loss, 0)],
      ["= Cash market margin", margin],
      ...(classes.length > rows.length
        ? [
            ["+ Derivatives", derivativesMargin(classes)],
            ["= Account margin", accountMargin],
          ]
        : []),
    ]),
  );
}

function spanMargin(rows) {
  return Math.max(total(rows, "margin") - total(rows, "net_option_value"), 0);
}

// PRCM has no net option value, so its classes simply add up.
function derivativesMargin(classes) {
  const derivatives = classes.filter((each) => each.method !== "cash");
  return spanMargin(derivatives.map((each) => ({ net_option_value: 0, ...each, ...each.span })));
}

function components(title, note, columns, rows, below) {
  const key = (row) => row.class;
  return tablePanel({ title, note, columns, rows, key, kind: "components", cards: true, below });
}

/** The heading may begin with the sign that the term has in the sum. */
function term(heading, field, hint) {
  const [, sign, title] = heading.match(/^(?:([+−]) )?(.*)$/);
  return moneyColumn(title, field, { sign, hint });
}

/** A figure that explains the terms, and is not one of them. */
function aside(title, field, hint) {
  return { ...term(title, field, hint), kind: "number muted" };
}

function sum(steps) {
  const step = ([label, value]) => h("div", h("dt", label), h("dd", amount(value)));
  return h("dl.sum", steps.map(step));
}

function total(rows, field) {
  return rows.reduce((sum, row) => sum + row[field], 0);
}

function deltas(size) {
  return price(Math.round(size * 100) / 100);
}
