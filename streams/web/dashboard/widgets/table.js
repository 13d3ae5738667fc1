// A table in its panel, with sorting, paging and export. columns.js says what a column is.

import { h } from "../browser/dom.js";
import { saveRows, saveServed } from "../data/download.js";
import { live } from "../data/live.js";
import { slug } from "../text/words.js";
import { panel } from "./basics.js";
import { exportButton, exportNews } from "./export.js";
import { listing } from "./listing.js";

const { compare } = new Intl.Collator("en-GB", { numeric: true });

/**
 * `rows` are all the rows, unless `served` says that the service has sorted and paged them. It is
 * {total, file: [path, parameters]} if the service also writes the CSV, and otherwise {total, all},
 * where `all()` promises every row. With `href`, a click anywhere on a row follows it. With `cards`,
 * a phone shows each row as a block. `above` and `below` go around the table.
 */
export function tablePanel({ title, note, tools, above, below, rows, served, ...options }) {
  const list = options.list ?? listing(live.page.route, slug(title));
  const columns = options.columns.filter(Boolean);
  const nameOf = (column) => column.value && (served ? column.sort : slug(column.title));
  const sortedBy = list.sort && columns.find((column) => nameOf(column) === list.sort);
  const inOrder = (all) => (sortedBy ? sorted(all, sortedBy, list.order) : all);

  async function save() {
    if (served?.file) return saveServed(title, ...served.file);
    const all = inOrder(served ? await served.all() : rows);
    const written = columns.filter((column) => column.value);
    const line = (row) => written.map((column) => column.value(row) ?? null);
    const headings = written.map(
      ({ title: heading, unit }) => heading + (unit ? ` (${unit})` : ""),
    );
    return saveRows(title, headings, all.map(line));
  }

  function head(column) {
    const { kind, hint } = column;
    const heading = headingOf(column);
    const name = nameOf(column);
    const direction = column === sortedBy && { asc: "ascending", desc: "descending" }[list.order];
    const href = name && list.sortLink(name, column.isLargestFirst);
    return h(
      "th",
      { scope: "col", class: kind, title: hint, "aria-sort": direction },
      href ? h("a.sort", { href }, heading) : heading,
    );
  }

  const total = served ? served.total : rows.length;
  const shown = served ? rows : list.slice(inOrder(rows));
  const empty = total ? "No more on this page." : options.empty;
  const allTools = [
    total != null && list.pager(total),
    tools,
    (total > 0 || rows.length > 0) && exportButton(title, save),
  ];
  return panel(
    { title, note, tools: allTools },
    exportNews(title),
    above,
    shown.length ? table({ ...options, columns, head }, shown) : empty && h("p.empty", empty),
    below,
  );
}

function table({ columns, head, key, href, rowClass, cards, kind }, rows) {
  const seen = columns.filter((column) => column.cell);
  const line = (row) =>
    h(
      "tr",
      {
        key: key(row),
        class: [href && "linked", rowClass?.(row)].filter(Boolean).join(" "),
        onclick: href && ((event) => follow(event, href(row))),
      },
      seen.map((each) =>
        h("td", { class: each.kind, "data-label": headingOf(each) }, each.cell(row)),
      ),
    );
  return h(
    "div.table",
    { class: [cards && "cards", kind].filter(Boolean).join(" ") },
    h("table", h("thead", h("tr", seen.map(head))), h("tbody", rows.map(line))),
  );
}

function headingOf({ sign, title }) {
  return sign ? `${sign} ${title}` : title;
}

/** Rows with no figure come last either way. */
function sorted(rows, column, order) {
  const rank = column.rank ?? column.value;
  const sign = order === "desc" ? -1 : 1;
  return rows.toSorted((first, second) => {
    const [a, b] = [rank(first), rank(second)];
    if (a == null || b == null) return (a == null) - (b == null);
    return sign * (typeof a === "string" ? compare(a, b) : (a > b) - (a < b));
  });
}

function follow(event, href) {
  const isSelecting = !getSelection().isCollapsed;
  if (!isSelecting && !event.target.closest("a, button")) location.hash = href;
}
