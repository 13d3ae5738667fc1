// A table's page and order. They are in the address, so that Back and a shared link keep them.

import { h } from "../browser/dom.js";
import { amended } from "../browser/router.js";
import { count } from "../text/format.js";
import { button } from "./basics.js";

const PAGE_SIZE = 25;

/**
 * `name` sets its parameters apart from those of the page's other tables. A sort is a column's
 * name, after a minus for the largest first. `usual` is the sort when none has been chosen.
 */
export function listing(route, name, { size = PAGE_SIZE, usual = null } = {}) {
  const [fromKey, sortKey] = ["from", "sort"].map((key) => (name ? `${name}-${key}` : key));
  const offset = Math.max(Number.parseInt(route.params[fromKey], 10) || 0, 0);
  const chosen = route.params[sortKey] || usual;
  const sort = chosen?.replace(/^-/, "");
  const order = chosen && (chosen.startsWith("-") ? "desc" : "asc");

  /** A column's clicks go one way, then the other, and then back to the usual order. */
  function sortLink(column, isLargestFirst) {
    const steps = isLargestFirst ? [`-${column}`, column] : [column, `-${column}`];
    return amended(route, { [sortKey]: steps[steps.indexOf(chosen) + 1], [fromKey]: null });
  }

  function pager(total) {
    if (total <= size && !offset) return null;
    const last = Math.max(Math.ceil(total / size) - 1, 0) * size;
    const step = (label, sign, to) =>
      pageButton(label, sign, to !== offset && amended(route, { [fromKey]: to || null }));
    const shown =
      offset < total ? `${count(offset + 1)}–${count(Math.min(offset + size, total))}` : "0";
    return h(
      "span.pager",
      h("span.note", `${shown} of ${count(total)}`),
      step("First page", "«", 0),
      step("Previous page", "‹", Math.min(Math.max(offset - size, 0), last)),
      step("Next page", "›", Math.min(offset + size, last)),
      step("Last page", "»", last),
    );
  }

  return {
    sort,
    order,
    sortLink,
    pager,
    query: { offset, limit: size, sort, order },
    slice: (rows) => rows.slice(offset, offset + size),
  };
}

/** Without an `href` it is not `disabled`, which would drop the keyboard's focus at a list's end. */
export function pageButton(label, sign, href) {
  const go = () => href && (location.hash = href);
  return button(sign, go, { "aria-label": label, "aria-disabled": String(!href) });
}
