// Margins under the stress parameters. A run revalues the whole book, so it is not polled.

import { h } from "../browser/dom.js";
import { holderLink } from "../browser/router.js";
import { calculate } from "../data/api.js";
import { live } from "../data/live.js";
import { percent } from "../text/format.js";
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
import { OnRequest } from "../widgets/on-request.js";
import { paging, table } from "../widgets/table.js";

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
  const pages = paging(route, "from");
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
    {
      title: "Participant",
      cell: (row) => h("a", { href: holderLink(row.participant) }, named(row.participant)),
    },
    { title: "Margin", kind: "number", cell: (row) => amount(row.margin) },
    { title: "Under stress", kind: "number", cell: (row) => amount(row.stress_margin) },
    {
      title: "Rise",
      kind: "number",
      cell: (row) => percent(row.margin ? 100 * (row.stress_margin / row.margin - 1) : null),
    },
    {
      title: "Uncovered risk",
      kind: "number",
      hint: "Stress margin beyond the normal margin, summed over collateral accounts",
      cell: (row) => h("strong", amount(row.uncovered_risk)),
    },
    { title: "", kind: "wide", cell: bar },
    {
      title: "Not stressed",
      kind: "prose",
      hint: "Classes held that have no stress parameters count at their normal margin",
      cell: unstressed,
    },
  ];
  return [
    figures(
      ["Margin", total("margin")],
      ["Under stress", total("stress_margin")],
      ["Uncovered risk", total("uncovered_risk")],
    ),
    panel(
      {
        title: "Participants",
        note: [request.age(), " · by uncovered risk, in PLN"],
        tools: pages.controls(rows.length),
      },
      table({
        columns,
        rows: pages.slice(rows),
        key: (row) => row.participant,
        empty: "No participants here.",
      }),
    ),
  ];
}

function unstressed({ unstressed_classes: names }) {
  if (!names.length) return h("span.muted", "–");
  return [shape("warning"), names.map((name, index) => [index ? ", " : " ", named(name)])];
}
