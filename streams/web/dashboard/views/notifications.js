// Every notification that is kept, where the feed has only the latest.

import { h } from "../browser/dom.js";
import { acknowledgementLines } from "../controls/acknowledge.js";
import { coverageOf, getWithHeaders } from "../data/api.js";
import { noticeLink } from "../frame/feed.js";
import { detailLines, headline, holderName } from "../text/notices.js";
import { badge, named } from "../widgets/basics.js";
import { timeColumn } from "../widgets/columns.js";
import { historyPage } from "./history-page.js";

const EVENTS = {
  trade_rejected: "Rejection",
  state_changed: "Change of state",
  setting_changed: "Change of a setting",
  order_cancelled: "Cancelled order",
  booked_in_breach: "Booked in breach",
  execution_not_booked: "Not booked",
  delivery_due: "Delivery due",
};

export const { load, draw } = historyPage({
  title: "Notifications",
  path: "/v1/notifications",
  field: "notices",
  async ask(path, parameters) {
    const { body, headers } = await getWithHeaders(path, parameters);
    return { notices: body, ...coverageOf(headers) };
  },
  // Without a time, the service would give only the feed.
  always: { reports: "false", since: new Date(0).toISOString() },
  filters: [
    { name: "participant", label: "Participant" },
    { name: "account", label: "Account" },
    { name: "event", label: "Event", options: EVENTS },
    { name: "id", label: "Trade or order id" },
  ],
  table: () => ({ columns: COLUMNS, href, kind: "tall" }),
});

const COLUMNS = [
  timeColumn("Time", (row) => row.time, { kind: "muted" }),
  { title: "Event", cell: ({ notification }) => badge(...headline(notification)) },
  {
    title: "Participant",
    cell: (row) => h("a", { href: href(row) }, named(row.notification.participant)),
  },
  { title: "Limit or account", cell: ({ notification }) => named(holderName(notification)) },
  {
    title: "What happened",
    kind: "prose",
    cell: (row) => [
      detailLines(row.notification).map((line) => h("p", h("bdi", line))),
      acknowledgementLines(row),
    ],
  },
];

function href({ notification, time }) {
  return noticeLink({ ...notification, time });
}
