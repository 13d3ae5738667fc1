// Every change to a limit, a control or any other parameter: who made it, before and after.

import { h } from "../browser/dom.js";
import { get } from "../data/api.js";
import { CAUSES, fieldChange } from "../text/changes.js";
import { limitName, spelled } from "../text/words.js";
import { named } from "../widgets/basics.js";
import { timeColumn } from "../widgets/columns.js";
import { historyPage } from "./history-page.js";

const TYPES = {
  limit: "Limit",
  control: "Control",
  participant: "Participant",
  collateral_account: "Collateral account",
  clearing_account: "Clearing account",
  position: "Position",
  thresholds: "Thresholds",
  class: "Class",
  series: "Series",
  span_class: "SPAN class",
  span_credits: "SPAN credits",
  cash_class: "Cash market class",
  cash_credits: "Cash market credits",
  session: "Business day",
  acknowledgement: "Acknowledgement",
};

export const { load, draw } = historyPage({
  title: "Changes",
  path: "/v1/changes",
  field: "changes",
  ask: get,
  filters: [
    { name: "participant", label: "Participant" },
    { name: "account", label: "Account" },
    { name: "type", label: "Kind", options: TYPES },
    { name: "actor", label: "Made by" },
    { name: "class", label: "Class" },
    { name: "series", label: "Series" },
  ],
  table: () => ({ columns: COLUMNS, kind: "tall" }),
});

const COLUMNS = [
  timeColumn("Time", (row) => row.time, { kind: "muted" }),
  { title: "Who", cell: who },
  { title: "Kind", kind: "muted", cell: ({ type }) => TYPES[type] ?? spelled(type) },
  { title: "Of", cell: subject },
  { title: "Before → after", kind: "prose", cell: ({ fields }) => fields.map(line) },
];

function who({ actor, cause }) {
  if (CAUSES[cause]) return h("span.muted", spelled(CAUSES[cause]));
  return actor == null ? h("span.muted", "Not named") : named(actor);
}

function subject({ participant, account, level, class: className, series }) {
  const holder = level ? limitName({ level, account }) : account;
  const names = [participant, holder, className, series].filter((name) => name != null);
  return names.map((name, index) => [index > 0 && h("span.muted", " · "), named(name)]);
}

function line(change) {
  const [what, from, to] = fieldChange(change);
  // A new record lists its defaults too, which change nothing.
  if (change.before == null && from === to) return null;
  return h("p", h("span.muted", `${what}: `), h("bdi", from), " → ", h("strong", h("bdi", to)));
}
