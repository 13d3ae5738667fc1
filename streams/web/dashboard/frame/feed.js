// The latest notifications, beside every page.

import { h } from "../browser/dom.js";
import { decisionLink, holderLink, link } from "../browser/router.js";
import { redraw, redrawing } from "../browser/screen.js";
import { acknowledgeButton, acknowledgementLines } from "../controls/acknowledge.js";
import { live, refresh } from "../data/live.js";
import { moment } from "../text/format.js";
import { detailLines, headline, holderName } from "../text/notices.js";
import { badge, choice, named } from "../widgets/basics.js";

const KINDS = {
  all: "All",
  trade_rejected: "Rejections",
  state_changed: "States",
  setting_changed: "Settings",
};
const DECISIONS = ["trade_rejected", "booked_in_breach", "execution_not_booked"];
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
    h("footer", h("a", { href: link("notifications", { participant }) }, "Earlier notifications")),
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
  return notices.map(({ time, notification, acknowledgements }) => ({
    ...notification,
    time,
    acknowledgements,
    key: `${time} ${JSON.stringify(notification)}`,
  }));
}

function isWanted(notice) {
  const [, word] = headline(notice);
  const text = [word, notice.participant, holderName(notice), ...detailLines(notice)].join(" ");
  const terms = filter.text.toLowerCase().split(/\s+/);
  return (
    ["all", notice.event].includes(filter.kind) &&
    terms.every((term) => text.toLowerCase().includes(term))
  );
}

/** To what a decision rested on, or else to whoever the notification is about. */
export function noticeLink({ event, participant, level, account, trade_id: id, time }) {
  if (id && DECISIONS.includes(event)) return decisionLink(participant, id, { time });
  return holderLink(participant, level, account);
}

function entry(notice) {
  const { key, time, participant, event, state } = notice;
  const [kind, word] = headline(notice);
  const isAlert = event !== "setting_changed" && !(event === "state_changed" && state === "ok");
  const summary = [`${word}: ${participant}`, holderName(notice), ...detailLines(notice)];
  return h(
    "li",
    { key },
    h(
      "a",
      { href: noticeLink(notice) },
      badge(kind, word),
      h("span.who", named(participant), " ", h("span.muted", named(holderName(notice)))),
      h("time", { datetime: time }, moment(time)),
      detailLines(notice).map((line) => h("span.detail", line)),
    ),
    acknowledgementLines(notice),
    isAlert && acknowledgeButton(live.identity, notice, summary.filter(Boolean).join(" · ")),
  );
}
