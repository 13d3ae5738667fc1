// Margins under the stress parameters. A run revalues the whole book, so it is not polled.

import { h } from "../browser/dom.js";
import { holderLink } from "../browser/router.js";
import { calculate } from "../data/api.js";
import { live } from "../data/live.js";
import {
  amount,
  button,
  figures,
  heading,
  named,
  panel,
  problem,
  shape,
} from "../widgets/basics.js";
import { linkColumn, moneyColumn, percentColumn, textColumn } from "../widgets/columns.js";
import { listing } from "../widgets/listing.js";
import { OnRequest } from "../widgets/on-request.js";
import { tablePanel } from "../widgets/table.js";

const request = new OnRequest();

export function load({ route }) {
  const isArriving = live.page?.route.view !== route.view;
  if (isArriving) run();
}

export function draw({ route }) {
  const { isBusy, error, result } = request;
  return [
    heading({
      title: "Stress test",
      badges: h("span.muted", "Today's positions, margined with the stress parameters."),
      actions: button(isBusy ? "Revaluing…" : "Run again", run, {
        class: "primary",
        "aria-disabled": String(isBusy),
      }),
    }),
    error && failure(error),
    result ? results(route, result) : isBusy && h("p.empty", "Revaluing the book…"),
  ];
}

function run() {
  request.run(() => calculate("/v1/stress"));
}

function failure({ message }) {
  if (!message.includes("no stress parameters"))
    return problem(`The stress test did not run: ${message}`);
  return panel(
    { title: "No stress parameters" },
    h(
      "p.empty",
      "Send a PS workbook that has a PSTR_PL sheet, or span_class and cash_class messages with ",
      h("code", '"stress": true'),
      ".",
    ),
  );
}

function results(route, rows) {
  const total = (field) => amount(rows.reduce((sum, row) => sum + row[field], 0));
  const largest = Math.max(...rows.map((row) => row.uncovered_risk), 1);
  const bar = (row) =>
    h(
      "span.meter.ok",
      h(
        "span.track",
        h("span.fill", { style: { width: `${(100 * row.uncovered_risk) / largest}%` } }),
      ),
    );
  const columns = [
    linkColumn("Participant", "participant", (row) => holderLink(row.participant), {
      kind: "lead",
    }),
    moneyColumn("Margin", "margin"),
    moneyColumn("Under stress", "stress_margin"),
    percentColumn("Rise", (row) =>
      row.margin ? 100 * (row.stress_margin / row.margin - 1) : null,
    ),
    moneyColumn("Uncovered risk", "uncovered_risk", {
      hint: "Stress margin beyond the normal margin, summed over collateral accounts",
      cell: (row) => h("strong", amount(row.uncovered_risk)),
    }),
    { title: "", kind: "wide minor", cell: bar },
    textColumn("Not stressed", (row) => row.unstressed_classes.join(", "), {
      kind: "prose",
      hint: "Classes held that have no stress parameters count at their normal margin",
      cell: unstressed,
    }),
  ];
  return [
    figures(
      ["Margin", total("margin")],
      ["Under stress", total("stress_margin")],
      ["Uncovered risk", total("uncovered_risk")],
    ),
    tablePanel({
      title: "Participants",
      note: [request.age(), " · in PLN"],
      list: listing(route, "", { usual: "-uncovered-risk" }),
      columns,
      rows,
      key: (row) => row.participant,
      cards: true,
      empty: "No participants here.",
    }),
  ];
}

function unstressed({ unstressed_classes: names }) {
  if (!names.length) return h("span.muted", "–");
  return [shape("warning"), names.map((name, index) => [index ? ", " : " ", named(name)])];
}
