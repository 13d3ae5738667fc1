// Says whether what is on screen can be trusted.

import { h } from "../browser/dom.js";
import { connection, live, secondsSinceUpdate } from "../data/live.js";
import { clock, count, duration, moment, price } from "../text/format.js";
import { badge, named, shape } from "../widgets/basics.js";

const CONNECTIONS = {
  connecting: ["ok", "Connecting"],
  live: ["ok", "Live"],
  waiting: ["warning", "No answer"],
  failing: ["overrun", "Service error"],
  lost: ["overrun", "Connection lost"],
  "signed-out": ["warning", "Sign in"],
};
const STALLED = ["overrun", "Not deciding"];
const MOST_NAMED = 6;

export function connectionBadge() {
  const [kind, word] = stall() ? STALLED : CONNECTIONS[connection()];
  return h(
    "span.connection",
    badge(kind, word),
    live.updatedAt && h("time", clock(live.updatedAt)),
  );
}

export function pricesBadge() {
  const prices = live.overview?.prices ?? [];
  if (connection() !== "live" || !prices.length) return null;
  const ages = prices.map((each) => `${each.class}: ${duration(each.age_seconds)}`).join("\n");
  const fresh = quietOptions().length ? "Some options quiet" : "Prices fresh";
  const verdict = priceTrouble() ? badge("warning", priceTrouble()) : badge("ok", fresh);
  return h("span.prices", { title: ages }, verdict);
}

export function banners() {
  return h(
    "div.banners",
    connectionBanner(),
    stallBanner(),
    unbookedBanner(),
    heldBackBanner(),
    staleBanner(),
    warningsBanner(),
    quietOptionsNote(),
  );
}

/** The tab tells the worst news even when it is in the background. */
export function windowTitle() {
  const overruns = live.overview?.participants.filter((each) => each.state === "overrun").length;
  const news =
    connection() === "live"
      ? [
          stall() && STALLED[1],
          unbookedCount() && `${count(unbookedCount())} not booked`,
          overruns && `${overruns} overrun`,
          priceTrouble(),
        ]
      : [CONNECTIONS[connection()][1]];
  return [...news, "limitwatch"].filter(Boolean).join(" · ");
}

function connectionBanner() {
  if (["live", "connecting"].includes(connection())) return null;
  const [kind, word] = CONNECTIONS[connection()];
  const age = live.updatedAt
    ? `The figures on screen are ${duration(secondsSinceUpdate())} old, from ${clock(live.updatedAt)}.`
    : "Nothing has been loaded yet.";
  const cause = live.failure?.message ?? "A request is taking too long";
  return banner(kind, word, `${age} ${cause.replace(/\.$/, "")}; still trying.`);
}

function stallBanner() {
  if (!stall()) return null;
  return banner(...STALLED, `The figures leave out input that is waiting: ${stall()}.`);
}

function unbookedBanner() {
  const total = unbookedCount();
  if (!total) return null;
  const whose = ({ participant, count: trades }) => [
    participant == null ? "no participant named" : named(participant),
    ` (${count(trades)})`,
  ];
  return banner("overrun", "Executions not booked", [
    `The figures leave out ${count(total)} executed ${total === 1 ? "trade" : "trades"}: `,
    listed(live.overview.unbooked_executions, whose),
    ". Mend what the feed or the errors name, and send them again.",
  ]);
}

function heldBackBanner() {
  if (!heldBack().length) return null;
  const move = (each) => [
    named(each.symbol),
    ` (${price(each.price)}, from ${price(each.last_price)})`,
  ];
  return banner("critical", "Prices held back", [
    "Too large a move in ",
    listed(heldBack(), move),
    ". Margins use the earlier price, and positions that rest on it can only be closed.",
  ]);
}

function staleBanner() {
  const stale = stalePrices();
  if (!stale.length) return null;
  return banner("warning", "Stale prices", [
    "No tick for ",
    listed(stale, aged),
    ". Margins use the last price.",
  ]);
}

/** Many options seldom trade, so an alarm for them would never end. */
function quietOptionsNote() {
  const quiet = quietOptions();
  if (!quiet.length) return null;
  return h("p.banner.aside", h("span", "Held options with no recent tick: ", listed(quiet, aged)));
}

function warningsBanner() {
  const [latest, ...earlier] = live.overview?.warnings ?? [];
  if (!latest) return null;
  const line = ({ time, warning }) => [
    h("time.muted", { datetime: time }, moment(time)),
    " ",
    h("bdi", warning.message),
  ];
  const list = h(
    "ol",
    earlier.map((each) => h("li", line(each))),
  );
  return banner("warning", "Possible slip", [
    line(latest),
    earlier.length > 0 && h("details", h("summary", `${earlier.length} earlier`), list),
  ]);
}

function listed(items, describe) {
  const more = items.length - MOST_NAMED;
  return [
    items.slice(0, MOST_NAMED).map((each, index) => [index ? ", " : "", describe(each)]),
    more > 0 && ` and ${count(more)} more`,
  ];
}

function aged(each) {
  return [named(each.symbol ?? each.class), ` (${duration(each.age_seconds)})`];
}

// Only the headline is an alert, or a screen reader would repeat the ages every second.
function banner(kind, headline, detail) {
  return h(
    "div.banner",
    { class: kind },
    shape(kind),
    h("strong", { role: "alert" }, headline),
    h("div", detail),
  );
}

function stall() {
  return connection() === "live" && live.overview?.stall;
}

function unbookedCount() {
  return (live.overview?.unbooked_executions ?? []).reduce((sum, each) => sum + each.count, 0);
}

function heldBack() {
  return live.overview?.held_back ?? [];
}

function priceTrouble() {
  if (heldBack().length) return "Prices held back";
  return stalePrices().length ? "Prices stale" : null;
}

/** Whole classes, and then what is held in the others. */
function stalePrices() {
  const { prices = [], stale_symbols: symbols = [] } = live.overview ?? {};
  return [...prices.filter((each) => each.stale), ...symbols.filter((each) => !isOption(each))];
}

function quietOptions() {
  return live.overview?.stale_symbols.filter(isOption) ?? [];
}

function isOption({ kind }) {
  return kind === "call" || kind === "put";
}
