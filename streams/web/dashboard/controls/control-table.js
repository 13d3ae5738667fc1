// Pre-trade controls as table rows, with their use and the buttons that change them.

import { h } from "../browser/dom.js";
import { holderLink } from "../browser/router.js";
import { getEvery, participantPath } from "../data/api.js";
import { controlName, controlValue } from "../text/controls.js";
import { button, meter, named } from "../widgets/basics.js";
import {
  actionColumn,
  countColumn,
  exportedOnly,
  nameColumn,
  percentColumn,
  textColumn,
} from "../widgets/columns.js";
import { listing } from "../widgets/listing.js";
import { tablePanel } from "../widgets/table.js";
import { addControls, changeControls, mayChangeControls, scopeKey } from "./control.js";

const listOf = (route) => listing(route, "controls", { size: 5 });

export function loadControls({ route, read }, participant, account) {
  return read(participantPath(participant, "controls"), { account, ...listOf(route).query });
}

/** With an `account`, the list is of those that apply to it. */
export function controlsPanel({ route, identity }, { participant, account }, { controls, page }) {
  const mayChange = mayChangeControls(identity);
  const action = ({ report, isFirst }) =>
    mayChange &&
    isFirst &&
    button("Change", () => changeControls(participant, report), {
      "aria-label": `Change the controls for ${report.account ?? "all accounts"} in ${report.class ?? "all classes"}`,
    });
  const path = participantPath(participant, "controls");
  return tablePanel({
    title: "Controls",
    note: page.total ? "Checked before the limits" : "None applies",
    tools: mayChange && button("Add controls", () => addControls(participant, account)),
    list: listOf(route),
    served: { total: page.total, all: () => getEvery(path, "controls", { account }).then(rowsOf) },
    columns: [...columnsOf(participant), actionColumn(action)],
    rows: rowsOf(controls),
    key: keyOf,
    cards: true,
  });
}

/** Controls as they stood at some time. */
export function pastControlsPanel(participant, reports) {
  return tablePanel({
    title: "Controls",
    note: reports.length ? "With their use just before" : "None applied",
    columns: columnsOf(participant),
    rows: rowsOf(reports),
    key: keyOf,
    cards: true,
  });
}

function rowsOf(reports) {
  return reports.flatMap((report) =>
    report.controls.map((use, index) => ({ ...report, ...use, report, isFirst: index === 0 })),
  );
}

function keyOf(row) {
  return scopeKey(row) + row.control;
}

function columnsOf(participant) {
  const accountLink = ({ account }) =>
    account === null
      ? h("span.muted", "All accounts")
      : h("a", { href: holderLink(participant, "PA", account) }, named(account));
  const className = (row) =>
    row.class === null ? h("span.muted", "All classes") : named(row.class);
  return [
    nameColumn("Account", "account", { cell: accountLink }),
    nameColumn("Class", "class", { cell: className }),
    textColumn("Control", (row) => controlName(row.control)),
    { ...percentColumn("Utilisation", shareUsed), kind: "wide", cell: gauge },
    countColumn("Used", (row) => row.used, {
      hint: "By all the accounts that it covers. For positions, the highest of any class",
      cell: ({ unit, used }) => (used === null ? h("span.muted", "–") : controlValue(unit, used)),
    }),
    countColumn("Bound", (row) => row.bound, { cell: (row) => controlValue(row.unit, row.bound) }),
    exportedOnly(textColumn("Unit", "unit")),
  ];
}

function shareUsed({ used, bound }) {
  return used !== null && bound ? (100 * used) / bound : null;
}

/** The book gives a control no state, so only one that is used up stands out. */
function gauge(row) {
  const { used, bound } = row;
  if (used === null) return null;
  const state = used > bound ? "overrun" : used === bound ? "critical" : "ok";
  return meter({ state, pressure: shareUsed(row) });
}
