// The latest rejections and changes of state, beside every page.

import { h } from "../browser/dom.js";
import { holderLink } from "../browser/router.js";
import { redraw, redrawing } from "../browser/screen.js";
import { live, refresh } from "../data/live.js";
import { money, moment, percent } from "../text/format.js";
import { STATES, limitName, spelled } from "../text/words.js";
import { badge, choice, named } from "../widgets/basics.js";

const KINDS = { all: "All", trade_rejected: "Rejections", state_changed: "States" };
const filter = { kind: "all", text: "", followsPage: true };

export function loadNotices({ route, overview, read }) {
  const participant = filter.followsPage ? subject(route, overview) : null;
  return read("/v1/notifications", { participant });
}

export function feed() {
  const participant = live.page && subject(live.page.route, live.overview);
  const shown = keyed(live.notices).filter(isWanted);
  const chooseKind = (kind) => {
    filter.kind = kind;
    redraw();
  };
  return h(
    "aside.feed",
    { "aria-label": "Feed" },
    h("header", h("h2", "Feed"), choice("Kind of event", KINDS, filter.kind, chooseKind)),
    h(
      "div.filters",
      h("input", {
        type: "search",
        placeholder: "Filter the latest 100",
        "aria-label": "Filter the feed",
        value: filter.text,
        oninput: redrawing((event) => (filter.text = event.target.value)),
      }),
      participant && followSwitch(participant),
    ),
    h("ol", shown.map(entry)),
    !shown.length &&
      h("p.empty", live.notices.length ? "Nothing matches." : "No rejections or changes of state."),
  );
}

/** The participant that the page is about, if the caller can see it. */
function subject({ params }, { participants }) {
  return participants.find((each) => each.participant === params.participant)?.participant;
}

function followSwitch(participant) {
  const onchange = (event) => {
    filter.followsPage = event.target.checked;
    refresh();
  };
  const box = h("input", { type: "checkbox", checked: filter.followsPage, onchange });
  return h("label.check", box, "Only ", named(participant));
}

function keyed(notices) {
  return notices.map(({ time, notification }) => ({
    ...notification,
    time,
    key: `${time} ${JSON.stringify(notification)}`,
  }));
}

function isWanted(notice) {
  const text = [word(notice), notice.participant, subjectOf(notice), detail(notice)].join(" ");
  const terms = filter.text.toLowerCase().split(/\s+/);
  return (
    ["all", notice.event].includes(filter.kind) &&
    terms.every((term) => text.toLowerCase().includes(term))
  );
}

function entry(notice) {
  const { key, time, participant, level, account, reason } = notice;
  // There is no page for an account that was never set up.
  const href = holderLink(participant, level, reason === "unknown_account" ? null : account);
  return h(
    "li",
    { key },
    h(
      "a",
      { href },
      badge(isRejection(notice) ? "rejected" : notice.state, word(notice)),
      h("span.who", named(participant), " ", h("span.muted", named(subjectOf(notice)))),
      h("time", { datetime: time }, moment(time)),
      h("span.detail", detail(notice)),
    ),
  );
}

function isRejection(notice) {
  return notice.event !== "state_changed";
}

function word(notice) {
  if (notice.event === "order_cancelled") return "Cancelled";
  return isRejection(notice) ? "Rejected" : STATES[notice.state];
}

function subjectOf({ level, account }) {
  return level ? limitName({ level, account }) : (account ?? "");
}

function detail(notice) {
  const { level, reason, available, utilisation, trade_id: trade } = notice;
  const margin = available < 0 ? `${money(-available)} over` : `${money(available)} left`;
  // For these two the state follows another percentage, so this one would seem to contradict it.
  const hasShare = utilisation != null && level !== "collateral" && level !== "credit";
  const parts = isRejection(notice)
    ? [reason && spelled(reason) + (available < 0 ? ` by ${money(-available)}` : "")]
    : [hasShare && `${percent(utilisation)} used`, available != null && margin];
  const kind = notice.subject && notice.subject !== "trade" ? `${spelled(notice.subject)} ` : "";
  return [...parts, trade && kind + trade].filter(Boolean).join(" · ");
}
