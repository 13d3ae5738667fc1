// Open alerts, gravest first, with who has taken each up.

import { h } from "../browser/dom.js";
import { decisionLink, holderLink } from "../browser/router.js";
import {
  acknowledgeButton,
  acknowledgementLines,
  acknowledgementText,
} from "../controls/acknowledge.js";
import { MOST_LISTED, everyAlert } from "../data/alerts.js";
import { live } from "../data/live.js";
import { count } from "../text/format.js";
import { STATES, limitName, spelled } from "../text/words.js";
import { badge, partsText, pressureText } from "./basics.js";
import { actionColumn, exportedOnly, nameColumn, textColumn, timeColumn } from "./columns.js";
import { tablePanel } from "./table.js";

const KINDS = {
  unbooked_execution: ["overrun", "Not booked"],
  warning: ["warning", "Possible slip"],
};

/** `answer` is a page of /v1/alerts, for one `participant` or for all. A brief list has no pages. */
export function alertsPanel(identity, answer, { participant, isBrief, ...options }) {
  const { alerts = [], page, unacknowledged } = answer ?? {};
  const names = live.overview.participants.map((each) => each.participant);
  const all = () => everyAlert(participant, names);
  const total = page?.total ?? 0;
  const listed = participant ? total : Math.min(total, MOST_LISTED);
  const story = (alert) => [
    h("p", subjectLink(alert)),
    h("p.note", h("bdi", detail(alert))),
    acknowledgementLines(alert),
  ];
  const summary = (alert) => [headline(alert)[1], subject(alert)].join(": ");
  const since = timeColumn("Since", (alert) => alert.time, { kind: "muted" });
  return tablePanel({
    title: "Open alerts",
    note: total > 0 && [
      `${count(unacknowledged)} of ${count(total)} not acknowledged`,
      !isBrief && listed < total && " · the least grave are only on their participants' pages",
    ],
    served: { total: isBrief ? null : listed, all },
    columns: [
      textColumn("Alert", (alert) => headline(alert)[1], {
        kind: "state",
        cell: (alert) => badge(...headline(alert)),
      }),
      isBrief ? exportedOnly(since) : since,
      exportedOnly(nameColumn("Participant", (alert) => alert.participant)),
      textColumn("What", subject, { kind: "prose", cell: story }),
      exportedOnly(textColumn("Detail", detail)),
      exportedOnly(textColumn("Acknowledged", acknowledgementText)),
      actionColumn((alert) => acknowledgeButton(identity, alert, summary(alert))),
    ],
    rows: alerts,
    key: (alert) => alert.event_id ?? summary(alert),
    cards: true,
    empty: "No alert is open.",
    ...options,
  });
}

function headline({ kind, limit }) {
  return limit ? [limit.state, STATES[limit.state]] : (KINDS[kind] ?? ["warning", spelled(kind)]);
}

function subject({ participant, limit, trade_id: id }) {
  const what = limit ? `${limitName(limit)} limit` : id ? `Trade ${id}` : "Market data";
  return [participant, what].filter(Boolean).join(" · ");
}

function subjectLink(alert) {
  const { participant, limit, trade_id: id, time } = alert;
  const text = h("bdi", subject(alert));
  if (limit) return h("a", { href: holderLink(participant, limit.level, limit.account) }, text);
  return participant && id ? h("a", { href: decisionLink(participant, id, { time }) }, text) : text;
}

function detail({ limit, message }) {
  return limit ? `${pressureText(limit)}: ${partsText(limit)}` : message;
}
