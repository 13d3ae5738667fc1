// Every open alert, or one participant's.

import { h } from "../browser/dom.js";
import { link } from "../browser/router.js";
import { alertsPanel } from "../widgets/alert-list.js";
import { heading, named } from "../widgets/basics.js";
import { listing } from "../widgets/listing.js";

export function load({ route, read }) {
  const { offset, limit } = listing(route, "").query;
  return read("/v1/alerts", { participant: route.params.participant, offset, limit });
}

export function draw({ route, identity }, answer) {
  const { participant } = route.params;
  const scope = participant
    ? [named(participant), " only · ", h("a", { href: link("alerts") }, "show everyone's")]
    : "An alert stays open until its cause is gone. Acknowledging it says who is on it.";
  return [
    heading({ title: "Alerts", badges: h("span.muted", scope) }),
    alertsPanel(identity, answer, { participant, list: listing(route, "") }),
  ];
}
