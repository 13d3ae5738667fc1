// What stays in sight on every page.

import { h } from "../browser/dom.js";
import { currentRoute, link } from "../browser/router.js";
import { storedToken, switchToken } from "../data/api.js";
import { live } from "../data/live.js";
import { count } from "../text/format.js";
import { TABS } from "../views/index.js";
import { button, named } from "../widgets/basics.js";
import { connectionBadge, pricesBadge } from "./health.js";
import { search } from "./search.js";

export function topBar() {
  const { identity, overview } = live;
  const isCurrent = ([view, , ...others]) => [view, ...others].includes(currentRoute().view);
  const [current] = TABS.find(isCurrent) ?? TABS[0];
  const tab = ([view, label]) =>
    h(
      "a",
      { href: link(view), class: `to-${view}`, "aria-current": view === current && "page" },
      label,
      view === "alerts" && alertCount(),
    );
  const day = overview?.business_date;
  return h(
    "header.top-bar",
    h("span.brand", h("img", { src: "/dashboard/icon.svg", alt: "" }), "limitwatch"),
    h("nav.tabs", { "aria-label": "Pages" }, TABS.map(tab)),
    search(),
    overview &&
      h(
        "span.day",
        { title: "Business day" },
        day ? [h("span.muted.optional", "Business day "), day] : "No business day",
      ),
    pricesBadge(),
    connectionBadge(),
    identity && h("span.identity", named(identity.name), h("span.muted", ` · ${identity.role}`)),
    storedToken() && button("Sign out", () => switchToken(null)),
  );
}

function alertCount() {
  const number = live.alerts.value?.unacknowledged;
  return number > 0 && h("span.count", { title: "Not acknowledged" }, count(number));
}
