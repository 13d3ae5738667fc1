// Tables, and paging through long ones.

import { h } from "../browser/dom.js";
import { amended } from "../browser/router.js";
import { count } from "../text/format.js";
import { button } from "./basics.js";

const PAGE_SIZE = 25;

/**
 * A column is {title, cell, kind, hint}. Kinds: "number" aligns right, and "optional" is left out
 * of a narrow table. With `href`, a click anywhere on a row follows it.
 */
export function table({ columns, rows, key, href, rowClass, empty }) {
  if (!rows.length) return h("p.empty", empty);
  const head = ({ title, kind, hint }) =>
    h("th", { scope: "col", class: kind, title: hint }, title);
  const line = (row) =>
    h(
      "tr",
      {
        key: key(row),
        class: [href && "linked", rowClass?.(row)].filter(Boolean).join(" "),
        onclick: href && ((event) => follow(event, href(row))),
      },
      columns.map(({ cell, kind }) => h("td", { class: kind }, cell(row))),
    );
  return h(
    "div.table",
    h("table", h("thead", h("tr", columns.map(head))), h("tbody", rows.map(line))),
  );
}

function follow(event, href) {
  const isSelecting = !getSelection().isCollapsed;
  if (!isSelecting && !event.target.closest("a, button")) location.hash = href;
}

/** A list's place in the address, so that Back and a shared link both keep it. */
export function paging(route, parameter, size = PAGE_SIZE) {
  const offset = Math.max(Number.parseInt(route.params[parameter], 10) || 0, 0);
  const lastOffset = (total) => Math.max(Math.ceil(total / size) - 1, 0) * size;

  function controls(total) {
    if (total <= size && !offset) return null;
    const step = (label, sign, to) => {
      const go = () => (location.hash = amended(route, { [parameter]: to || null }));
      // Not `disabled`, which would drop the keyboard's focus on reaching the end.
      return button(sign, go, { "aria-label": label, "aria-disabled": String(to === offset) });
    };
    const shown =
      offset < total ? `${count(offset + 1)}–${count(Math.min(offset + size, total))}` : "0";
    return h(
      "span.pager",
      h("span.note", `${shown} of ${count(total)}`),
      step("First page", "«", 0),
      step("Previous page", "‹", Math.min(Math.max(offset - size, 0), lastOffset(total))),
      step("Next page", "›", Math.min(offset + size, lastOffset(total))),
      step("Last page", "»", lastOffset(total)),
    );
  }

  return {
    offset,
    controls,
    query: { offset, limit: size },
    slice: (rows) => rows.slice(offset, offset + size),
  };
}
