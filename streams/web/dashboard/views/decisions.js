// Every trade and order that was decided, accepted or not.

import { h } from "../browser/dom.js";
import { decisionLink, holderLink } from "../browser/router.js";
import { get } from "../data/api.js";
import { reasonLines, subjectWord, termsLine, verdict } from "../text/decisions.js";
import { SUBJECTS } from "../text/words.js";
import { badge, named } from "../widgets/basics.js";
import { timeColumn } from "../widgets/columns.js";
import { historyPage } from "./history-page.js";

export const { load, draw } = historyPage({
  title: "Trades and orders",
  path: "/v1/decisions",
  field: "decisions",
  ask: get,
  filters: [
    { name: "id", label: "Trade or order id" },
    { name: "participant", label: "Participant" },
    { name: "account", label: "Account" },
    { name: "series", label: "Series" },
    { name: "subject", label: "Kind", options: SUBJECTS },
    { name: "status", label: "Verdict", options: { accepted: "Accepted", rejected: "Rejected" } },
    { name: "business_date", label: "Business day", type: "date" },
  ],
  table: () => ({ columns: COLUMNS, href }),
});

const COLUMNS = [
  timeColumn("Time", (row) => row.time, { kind: "muted" }),
  { title: "Id", cell: (row) => h("a", { href: href(row) }, named(row.decision.id)) },
  { title: "Kind", kind: "muted", cell: kind },
  { title: "Participant and account", cell: parties },
  { title: "Terms", cell: terms },
  {
    title: "Verdict",
    kind: "prose verdict",
    cell: ({ decision }) => [
      badge(...verdict(decision)),
      reasonLines(decision).map((line) => h("p.note", h("bdi", line))),
    ],
  },
  { title: "Sent by", kind: "muted optional", cell: ({ actor }) => actor && named(actor) },
];

function href({ decision, time }) {
  return decisionLink(decision.participant, decision.id, { ...decision, time });
}

function kind({ decision, terms: { executed } }) {
  return executed && decision.subject === "trade" ? "Execution" : subjectWord(decision);
}

function parties({ decision, time, terms: { buyer, seller } }) {
  const names = ({ participant, account }) => [
    participant != null && named(participant),
    account != null && [" ", named(account)],
  ];
  if (buyer && seller) {
    // Each side was decided on its own book, and has its own explanation.
    const side = (party) =>
      h("a.quiet", { href: decisionLink(party.participant, decision.id, { time }) }, names(party));
    return [side(buyer), h("span.muted", " from "), side(seller)];
  }
  const { participant, account, reason } = decision;
  if (participant == null || reason === "unknown_account") return names(decision);
  return h("a.quiet", { href: holderLink(participant, "PA", account) }, names(decision));
}

function terms({ decision, terms: given }) {
  const about = given.order ?? given.trade;
  const isOther = about != null && about !== decision.id;
  return [termsLine(given, named), isOther && h("span.muted", " for ", named(about))];
}
