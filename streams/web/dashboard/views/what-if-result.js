// What a what-if found: the verdicts, the figures before and after, and the headroom.

import { h } from "../browser/dom.js";
import { controlName } from "../text/controls.js";
import { termsLine } from "../text/decisions.js";
import { count } from "../text/format.js";
import { limitName, spelled } from "../text/words.js";
import { badge, named } from "../widgets/basics.js";
import { countColumn, nameColumn, textColumn } from "../widgets/columns.js";
import { tablePanel } from "../widgets/table.js";
import { figuresCompared, limitsCompared } from "./comparison.js";

export function whatIfResult(result, note) {
  return [
    verdicts(result, note),
    limitsCompared(result, "Rejected trades are counted too, to show how far over they would go"),
    h("div.halves", figuresCompared(result), headroom(result)),
  ];
}

function overall({ status }) {
  return status === "accepted"
    ? badge("ok", "Would be accepted")
    : badge("rejected", "Would be rejected");
}

function verdicts({ trades, decisions, decision }, note) {
  const plain = (row) => termsLine(row, String).flat().filter(Boolean).join("");
  return tablePanel({
    title: "Verdict",
    note,
    tools: h("span", { role: "status" }, overall(decision)),
    columns: [
      countColumn("Number", "number", { kind: "muted rank", isLargestFirst: false }),
      nameColumn("Account", "account"),
      textColumn("Trade", plain, { cell: (row) => termsLine(row, named) }),
      textColumn("Verdict", (row) => spelled(row.status), {
        cell: (row) => badge(row.reason ? "rejected" : "ok", spelled(row.status)),
      }),
      textColumn("Why", why, { kind: "prose" }),
    ],
    rows: trades.map((trade, index) => ({ ...decisions[index], ...trade, number: index + 1 })),
    key: (row) => row.number,
    cards: true,
  });
}

function why({ control, message, reason }) {
  const cause = message ?? (reason && spelled(reason));
  return control ? `${controlName(control)}: ${cause}` : cause;
}

function headroom(result) {
  return tablePanel({
    title: "Headroom",
    note: "The largest quantity, before these trades",
    columns: [
      nameColumn("Account", "account"),
      textColumn("Trade", (row) => `${row.side} ${row.series}`, {
        cell: (row) => [`${row.side} `, named(row.series)],
      }),
      countColumn("Up to", "quantity", { cell: (row) => h("strong", count(row.quantity)) }),
      textColumn("Stopped by", obstacle, { kind: "muted prose" }),
    ],
    rows: result.headroom.flatMap(({ account, series, buy, sell }) => [
      { account, series, side: "Buy", ...buy },
      { account, series, side: "Sell", ...sell },
    ]),
    key: (row) => JSON.stringify([row.account, row.series, row.side]),
    cards: true,
    empty: "None for these trades.",
  });
}

function obstacle({ reason, breaches, control }) {
  if (control) return controlName(control);
  if (reason === "too_large") return "No binding limit";
  return breaches.length ? breaches.map(limitName).join(", ") : spelled(reason);
}
