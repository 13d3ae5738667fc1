// What a market what-if found: the limits that would be overrun, and each participant's figures.

import { h } from "../browser/dom.js";
import { holderLink } from "../browser/router.js";
import { count, signedMoney } from "../text/format.js";
import { bindingWord, limitName } from "../text/words.js";
import {
  amount,
  badge,
  figures,
  meter,
  named,
  panel,
  pressureText,
  room,
} from "../widgets/basics.js";
import { paging, table } from "../widgets/table.js";

const OVERRUNS_ON_A_PAGE = 10;

export function marketResult(route, result, age) {
  return [summary(result), overruns(route, result, age), standings(route, result)];
}

function summary({ participants, overrun_count: overruns }) {
  const shift = (value, show) => {
    const [before, after] = ["before", "after"].map((when) =>
      participants.reduce((sum, each) => sum + value(each[when]), 0),
    );
    return [show(after), h("span.note", " from ", show(before))];
  };
  return figures(
    ["Limits overrun", count(overruns)],
    ["Participants overrun", shift((each) => each.state === "overrun", count)],
    ["Total requirement", shift((each) => each.requirement, amount)],
    ["Shortfall", shift((each) => Math.max(-each.available_limit, 0), amount)],
  );
}

function overruns(route, { overruns: rows, overrun_count: total }, age) {
  const pages = paging(route, "overruns-from", OVERRUNS_ON_A_PAGE);
  const holder = ({ participant, limit }) => holderLink(participant, limit.level, limit.account);
  const columns = [
    { title: "Participant", cell: (row) => participantLink(row.participant) },
    {
      title: "Limit",
      cell: (row) => h("a.quiet", { href: holder(row) }, named(limitName(row.limit))),
    },
    {
      title: "Overrun",
      cell: (row) => (row.was_overrun ? h("span.muted", "Already") : badge("overrun", "New")),
    },
    { title: "Utilisation", kind: "wide", cell: ({ limit }) => meter(limit) },
    { title: "Used", kind: "number", cell: ({ limit }) => amount(limit.used) },
    { title: "Amount", kind: "number optional", cell: ({ limit }) => amount(limit.limit) },
    { title: "Available", kind: "number", cell: ({ limit }) => room(limit.available) },
    { title: "Effect", kind: "muted", cell: ({ limit }) => bindingWord(limit.binding) },
  ];
  const order =
    rows.length < total ? `the deepest ${rows.length} of ${count(total)}` : "deepest first";
  return panel(
    {
      title: "Limits that would be overrun",
      note: [age, rows.length > 0 && ` · ${order}`],
      tools: pages.controls(rows.length),
    },
    table({
      columns,
      rows: pages.slice(rows),
      key: (row) => JSON.stringify([row.participant, limitName(row.limit)]),
      empty: total ? "No more on this page." : "No limit would be overrun.",
    }),
  );
}

function standings(route, { participants }) {
  const pages = paging(route, "from");
  const columns = [
    { title: "Participant", cell: ({ after }) => participantLink(after.participant) },
    { title: "Now", kind: "number", cell: ({ before }) => pressureText(before.worst) },
    { title: "", cell: ({ before }) => badge(before.state) },
    { title: "After", kind: "wide", cell: ({ after }) => meter(after.worst) },
    { title: "", cell: ({ after }) => badge(after.state) },
    { title: "Of limit", kind: "muted", cell: ({ after }) => named(limitName(after.worst)) },
    { title: "AL after", kind: "number", cell: ({ after }) => room(after.available_limit) },
    {
      title: "Change in AL",
      kind: "number",
      cell: ({ before, after }) => signedMoney(after.available_limit - before.available_limit),
    },
  ];
  return panel(
    {
      title: "Participants",
      note: "By worst utilisation after the moves",
      tools: pages.controls(participants.length),
    },
    table({
      columns,
      rows: pages.slice(participants),
      key: ({ after }) => after.participant,
      rowClass: ({ after }) => after.state,
      empty: "No participants here.",
    }),
  );
}

function participantLink(participant) {
  return h("a", { href: holderLink(participant) }, named(participant));
}
