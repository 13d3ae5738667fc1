// Pre-trade controls as table rows, with their use and the buttons that change them.

import { h } from "../browser/dom.js";
import { holderLink } from "../browser/router.js";
import { participantPath } from "../data/api.js";
import { controlName, controlValue } from "../text/controls.js";
import { button, meter, named, panel } from "../widgets/basics.js";
import { paging, table } from "../widgets/table.js";
import { addControls, changeControls, mayChangeControls, scopeKey } from "./control.js";

const pagesOf = (route) => paging(route, "controls-from", 5);

export function loadControls({ route, read }, participant, account) {
  return read(participantPath(participant, "controls"), { account, ...pagesOf(route).query });
}

/** With an `account`, the list is of those that apply to it. */
export function controlsPanel({ route, identity }, { participant, account }, { controls, page }) {
  const mayChange = mayChangeControls(identity);
  const rows = controls.flatMap((report) =>
    report.controls.map((use, index) => ({ ...use, report, isFirst: index === 0 })),
  );
  const once = (cell) => (row) => row.isFirst && cell(row.report);
  const all = h("span.muted", "All");
  const accountLink = ({ account: name }) =>
    name === null ? all : h("a", { href: holderLink(participant, "PA", name) }, named(name));
  const action = (report) =>
    mayChange &&
    button("Change", () => changeControls(participant, report), {
      "aria-label": `Change the controls for ${report.account ?? "all accounts"} in ${report.class ?? "all classes"}`,
    });
  const columns = [
    { title: "Account", cell: once(accountLink) },
    { title: "Class", cell: once((report) => (report.class === null ? all : named(report.class))) },
    { title: "Control", cell: (row) => controlName(row.control) },
    { title: "Utilisation", kind: "wide", cell: gauge },
    {
      title: "Used",
      kind: "number",
      hint: "By all the accounts that it covers. For positions, the highest of any class",
      cell: ({ unit, used }) => (used === null ? h("span.muted", "–") : controlValue(unit, used)),
    },
    { title: "Bound", kind: "number", cell: (row) => controlValue(row.unit, row.bound) },
    { title: "", kind: "number", cell: once(action) },
  ];
  const note = page.total ? "Checked before the limits" : "None applies";
  const tools = [
    pagesOf(route).controls(page.total),
    mayChange && button("Add controls", () => addControls(participant, account)),
  ];
  return panel(
    { title: "Controls", note, tools },
    page.total > 0 &&
      table({
        columns,
        rows,
        key: (row) => scopeKey(row.report) + row.control,
        empty: "No more on this page.",
      }),
  );
}

/** The book gives a control no state, so only one that is used up stands out. */
function gauge({ used, bound }) {
  if (used === null) return null;
  const state = used > bound ? "overrun" : used === bound ? "critical" : "ok";
  return meter({ state, pressure: bound ? (100 * used) / bound : null });
}
