// What a market what-if found: the limits that would be overrun, and each participant's figures.

import { h } from "../browser/dom.js";
import { holderLink } from "../browser/router.js";
import { count } from "../text/format.js";
import { limitName } from "../text/words.js";
import { amount, badge, figures } from "../widgets/basics.js";
import {
  changeColumn,
  effectColumn,
  linkColumn,
  nameColumn,
  roomColumn,
  standingColumns,
  textColumn,
  utilisationColumns,
} from "../widgets/columns.js";
import { listing } from "../widgets/listing.js";
import { tablePanel } from "../widgets/table.js";
import { difference } from "./comparison.js";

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
  const holder = ({ participant, limit }) => holderLink(participant, limit.level, limit.account);
  const columns = [
    linkColumn("Participant", "participant", (row) => holderLink(row.participant)),
    linkColumn("Limit", (row) => limitName(row.limit), holder),
    textColumn("Overrun", (row) => (row.was_overrun ? "Already" : "New"), {
      cell: (row) => (row.was_overrun ? h("span.muted", "Already") : badge("overrun", "New")),
    }),
    ...utilisationColumns((row) => row.limit),
    roomColumn("Available", (row) => row.limit.available),
    effectColumn((row) => row.limit),
  ];
  return tablePanel({
    title: "Limits that would be overrun",
    note: [age, rows.length < total && ` · the deepest ${rows.length} of ${count(total)}`],
    list: listing(route, "overruns", { size: OVERRUNS_ON_A_PAGE }),
    columns,
    rows,
    key: (row) => JSON.stringify([row.participant, limitName(row.limit)]),
    cards: true,
    empty: "No limit would be overrun.",
  });
}

function standings(route, { participants }) {
  const name = ({ after }) => after.participant;
  const columns = [
    linkColumn("Participant", name, (row) => holderLink(name(row)), { kind: "lead" }),
    ...standingColumns("Now", ({ before }) => ({ ...before.worst, state: before.state })),
    ...standingColumns("After", ({ after }) => ({ ...after.worst, state: after.state })),
    nameColumn("Limit after", ({ after }) => limitName(after.worst), { kind: "muted" }),
    roomColumn("Available collateral after", ({ after }) => after.available_limit),
    changeColumn("Change", ({ before, after }) =>
      difference(after.available_limit, before.available_limit),
    ),
  ];
  return tablePanel({
    title: "Participants",
    note: "Each with its most used limit",
    list: listing(route, "", { usual: "-after" }),
    columns,
    rows: participants,
    key: name,
    rowClass: ({ after }) => after.state,
    cards: true,
    empty: "No participants here.",
  });
}
