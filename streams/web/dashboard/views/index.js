// The pages, by their name in the address. To add one, list it here. A view module exports:
//   needs   the route parameters it cannot do without (optional)
//   load    ({route, identity, overview, read}) => its data, called every round (optional)
//   draw    ({route, identity, overview}, data) => its content

import { h } from "../browser/dom.js";
import { currentRoute, link } from "../browser/router.js";
import { ApiError } from "../data/api.js";
import { connection, live } from "../data/live.js";
import * as account from "./account.js";
import * as alerts from "./alerts.js";
import * as changes from "./changes.js";
import * as collateralAccount from "./collateral-account.js";
import * as decision from "./decision.js";
import * as decisions from "./decisions.js";
import * as feed from "./feed.js";
import * as market from "./market.js";
import * as notifications from "./notifications.js";
import * as overview from "./overview.js";
import * as participant from "./participant.js";
import * as stress from "./stress.js";
import * as whatIf from "./what-if.js";

const VIEWS = new Map([
  ["overview", overview],
  ["participant", participant],
  ["collateral-account", collateralAccount],
  ["account", account],
  ["alerts", alerts],
  ["feed", feed],
  ["decisions", decisions],
  ["decision", decision],
  ["changes", changes],
  ["notifications", notifications],
  ["what-if", whatIf],
  ["market", market],
  ["stress", stress],
]);

/** The top bar's tabs, each with any further views that are part of it. The first has the rest. */
export const TABS = [
  ["overview", "Participants"],
  ["alerts", "Alerts"],
  ["feed", "Feed"],
  ["decisions", "History", "decision", "changes", "notifications"],
  ["what-if", "Trade what-if"],
  ["market", "Market what-if"],
  ["stress", "Stress"],
];

export function loadPage(context) {
  const { view: name, params } = context.route;
  const view = VIEWS.get(name);
  if (!view || view.needs?.some((needed) => !params[needed])) {
    throw new ApiError(404, "There is no such page.");
  }
  return view.load?.(context);
}

export function drawPage() {
  const { page, identity, overview } = live;
  if (!page || (page.route.hash !== currentRoute().hash && connection() !== "live")) {
    return h("main", { key: "waiting" }, h("p.empty", "Waiting for the service…"));
  }
  const { route, data, refusal } = page;
  // Another subject gets a new element, which starts scrolled to its top.
  const subject = VIEWS.get(route.view)?.needs?.map((name) => route.params[name]);
  const key = JSON.stringify([route.view, subject]);
  return h(
    "main",
    { key, tabindex: -1 },
    refusal ? refused(refusal) : VIEWS.get(route.view).draw({ route, identity, overview }, data),
  );
}

function refused({ status, message }) {
  return h(
    "div.empty",
    h("h1", { 403: "Not allowed", 404: "Not found" }[status] ?? "Cannot be shown"),
    h("p", message),
    h("a", { href: link("overview") }, "Back to the participants"),
  );
}
