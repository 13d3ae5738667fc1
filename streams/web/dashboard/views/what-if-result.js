// What a what-if found: the verdicts, the figures before and after, and the headroom.

import { h } from "../browser/dom.js";
import { controlName } from "../text/controls.js";
import { count, price, signedMoney } from "../text/format.js";
import { bindingWord, limitName, spelled } from "../text/words.js";
import { amount, badge, meter, named, panel, pressureText, room } from "../widgets/basics.js";
import { table } from "../widgets/table.js";

export function whatIfResult(result, note) {
  return [
    panel(
      { title: "Verdict", note, tools: h("span", { role: "status" }, overall(result.decision)) },
      verdicts(result),
    ),
    panel(
      {
        title: "Limits",
        note: "Rejected trades are counted too, to show how far over they would go",
      },
      limits(result),
    ),
    h(
      "div.halves",
      panel({ title: "Figures" }, comparison(result)),
      panel(
        { title: "Headroom", note: "The largest quantity, before these trades" },
        headroom(result),
      ),
    ),
  ];
}

function overall({ status }) {
  return status === "accepted"
    ? badge("ok", "Would be accepted")
    : badge("rejected", "Would be rejected");
}

function verdicts({ trades, decisions }) {
  const columns = [
    { title: "#", kind: "number muted rank", cell: (row) => row.id },
    { title: "Account", cell: (row) => named(row.account) },
    {
      title: "Trade",
      cell: (row) => [
        `${spelled(row.side)} ${count(row.quantity)} `,
        named(row.series),
        ` at ${price(row.price)}`,
      ],
    },
    { title: "Verdict", cell: (row) => badge(row.reason ? "rejected" : "ok", spelled(row.status)) },
    { title: "Why", kind: "prose", cell: why },
  ];
  const rows = trades.map((trade, index) => ({ ...decisions[index], ...trade }));
  return table({ columns, rows, key: (row) => row.id });
}

function why({ control, message, reason }) {
  const cause = message ?? (reason && spelled(reason));
  return control ? [h("strong", controlName(control)), ": ", cause] : cause;
}

function limits({ before, after }) {
  const earlier = new Map(before.limits.map((limit) => [limitName(limit), limit]));
  const was = (limit) => earlier.get(limitName(limit));
  const columns = [
    { title: "Limit", cell: (limit) => named(limitName(limit)) },
    { title: "Effect", kind: "muted optional", cell: (limit) => bindingWord(limit.binding) },
    { title: "Before", kind: "number", cell: (limit) => pressureText(was(limit)) },
    { title: "", cell: (limit) => badge(was(limit).state) },
    { title: "After", kind: "wide", cell: meter },
    { title: "", cell: (limit) => badge(limit.state) },
    { title: "Available before", kind: "number", cell: (limit) => room(was(limit).available) },
    { title: "Available after", kind: "number", cell: (limit) => room(limit.available) },
  ];
  return table({
    columns,
    rows: after.limits,
    key: limitName,
    rowClass: (limit) => limit.state,
    empty: "No limit is touched.",
  });
}

function comparison({ before, after }) {
  const figure = (label, field) => [label, before[field], after[field]];
  const rows = [
    figure("Available (AL)", "available_limit"),
    figure("Σ IMR", "requirement"),
    figure("Margin", "margin"),
    figure("Settlement (Π)", "settlement"),
    ...after.clearing_accounts.map(({ account, requirement }, index) => [
      `PA ${account} requirement`,
      before.clearing_accounts[index].requirement,
      requirement,
    ]),
  ];
  const columns = [
    { title: "PLN", cell: ([label]) => named(label) },
    { title: "Before", kind: "number", cell: ([, from]) => amount(from) },
    { title: "After", kind: "number", cell: ([, , to]) => amount(to) },
    { title: "Change", kind: "number", cell: ([, from, to]) => signedMoney(to - from) },
  ];
  return table({ columns, rows, key: ([label]) => label });
}

function headroom(result) {
  const rows = result.headroom.flatMap(({ account, series, buy, sell }) => [
    { account, series, side: "Buy", ...buy },
    { account, series, side: "Sell", ...sell },
  ]);
  const columns = [
    { title: "Account", cell: (row) => named(row.account) },
    { title: "Trade", cell: (row) => [`${row.side} `, named(row.series)] },
    { title: "Up to", kind: "number", cell: (row) => h("strong", count(row.quantity)) },
    { title: "Stopped by", kind: "muted prose", cell: obstacle },
  ];
  const key = (row) => JSON.stringify([row.account, row.series, row.side]);
  return table({ columns, rows, key, empty: "None for these trades." });
}

function obstacle({ reason, breaches, control }) {
  if (control) return controlName(control);
  if (reason === "too_large") return "No binding limit";
  return breaches.length ? breaches.map(limitName).join(", ") : spelled(reason);
}
