// What the lists from the history share: tabs, filters, pages, export, and saying what is missing.

import { h } from "../browser/dom.js";
import { amended, currentRoute, link } from "../browser/router.js";
import { Background } from "../data/background.js";
import { live, refresh } from "../data/live.js";
import { clock, moment } from "../text/format.js";
import { filterForm, filtersIn } from "../widgets/filters.js";
import { pageButton } from "../widgets/listing.js";
import { readingState } from "../widgets/reading.js";
import { tablePanel } from "../widgets/table.js";

const PAGE_SIZE = 50;

const HISTORY_TABS = [
  ["decisions", "Trades and orders"],
  ["changes", "Changes"],
  ["notifications", "Notifications"],
];

/** From a participant's or an account's page to its past. */
export function historyLinks({ business_date: today }, holder) {
  const to = (label, view, more) =>
    h("a.button", { href: link(view, { ...holder, ...more }) }, label);
  return [to("Trades of today", "decisions", { business_date: today }), to("Changes", "changes")];
}

/**
 * Makes a view. `ask(path, parameters)` promises the service's answer, which has its rows under
 * `field`. `always` are parameters of every request. `table(context)` gives the table's options.
 */
export function historyPage({ title, path, field, ask, always, filters, table }) {
  // A list stands still, so that its rows can be read and clicked. One that lacks some is read again.
  const reader = new Background(3000, ({ value, error }) =>
    error ? error.isRefusal : value.complete && value[field].length > 0,
  );
  const parametersOf = (route) => ({ ...always, ...withoutEmpty(filtersIn(route, filters)) });

  function load({ route }) {
    if (live.page?.route.view !== route.view) reader.forget();
    const { cursor } = route.params;
    return reader.read(ask, path, { ...parametersOf(route), cursor, limit: PAGE_SIZE });
  }

  function search(hash) {
    reader.forget();
    if (hash === currentRoute().hash) refresh();
    else location.hash = hash;
  }

  function draw(context, reading) {
    const { route } = context;
    const { [field]: rows = [], next_cursor: older, kept_since: kept } = reading.value ?? {};
    const note = [
      reading.value && `Newest first, as at ${clock(reading.time)}`,
      kept && ` · kept since ${moment(kept)}`,
    ];
    const empty = reading.value?.complete ? "Nothing matches." : "Nothing found in what it has.";
    return [
      tabs(route),
      filterForm(route, filters, search),
      tablePanel({
        title,
        note,
        tools: pager(route, older),
        served: { total: null, file: [path, parametersOf(route)] },
        // Nothing else tells apart two rows of one moment.
        rows: rows.map((row, index) => ({ ...row, index })),
        key: (row) => `${row.time} ${row.index}`,
        cards: true,
        ...readingState(reading, empty, "This list may lack rows."),
        ...table(context),
      }),
    ];
  }

  return { load, draw };
}

function withoutEmpty(parameters) {
  return Object.fromEntries(Object.entries(parameters).filter(([, value]) => value));
}

function tabs({ view: current, params }) {
  const { participant, account, since, until } = params;
  const tab = ([view, label]) => {
    const href = link(view, { participant, account, since, until });
    return h("a", { href, "aria-current": view === current && "page" }, label);
  };
  return h(
    "div.heading",
    h("h1", "History"),
    h("nav.tabs", { "aria-label": "Lists" }, HISTORY_TABS.map(tab)),
  );
}

// A cursor leads only to older rows, so the way back is remembered.
const newerPages = new Map();

function pager(route, older) {
  const { cursor } = route.params;
  if (!cursor && !older) return null;
  const page = (at) => amended(route, { cursor: at });
  if (older) newerPages.set(page(older), page(cursor));
  return h(
    "span.pager",
    pageButton("Newest page", "«", cursor && page(null)),
    pageButton("Newer page", "‹", cursor && newerPages.get(page(cursor))),
    pageButton("Older page", "›", older && page(older)),
  );
}
