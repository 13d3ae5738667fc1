// Says whether what is on screen can be trusted.

import { h } from "../browser/dom.js";
import { connection, live, secondsSinceUpdate } from "../data/live.js";
import { clock, duration } from "../text/format.js";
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
const STALE_CLASSES_NAMED = 6;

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
  const verdict = stalePrices().length
    ? badge("warning", "Prices stale")
    : badge("ok", "Prices fresh");
  return h("span", { title: ages }, verdict);
}

export function banners() {
  return h("div.banners", connectionBanner(), stallBanner(), staleBanner());
}

/** The tab tells the worst news even when it is in the background. */
export function windowTitle() {
  const overruns = live.overview?.participants.filter((each) => each.state === "overrun").length;
  const news =
    connection() === "live"
      ? [
          stall() && STALLED[1],
          overruns && `${overruns} overrun`,
          stalePrices().length && "Prices stale",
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

function staleBanner() {
  const stale = stalePrices();
  if (!stale.length) return null;
  const listed = stale
    .slice(0, STALE_CLASSES_NAMED)
    .map((each, index) => [
      index ? ", " : "",
      named(each.class),
      ` (${duration(each.age_seconds)})`,
    ]);
  const more = stale.length > listed.length && ` and ${stale.length - listed.length} more`;
  return banner("warning", "Stale prices", [
    "No tick for ",
    listed,
    more,
    ". Margins use the last price.",
  ]);
}

// Only the headline is an alert, or a screen reader would repeat the ages every second.
function banner(kind, headline, detail) {
  return h(
    "p.banner",
    { class: kind },
    shape(kind),
    h("strong", { role: "alert" }, headline),
    h("span", detail),
  );
}

function stall() {
  return connection() === "live" && live.overview?.stall;
}

function stalePrices() {
  return live.overview?.prices.filter((each) => each.stale) ?? [];
}
