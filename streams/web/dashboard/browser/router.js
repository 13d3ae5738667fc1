// Where the user is: "#/view?name=value". Names go in the query, where any text is safe.

import { queryString } from "../data/api.js";

export function currentRoute() {
  const [, view, query] = location.hash.match(/^#?\/?([^?]*)\??(.*)$/s);
  const params = Object.fromEntries(new URLSearchParams(query));
  return { hash: location.hash, view: view || "overview", params };
}

export function link(view, params = {}) {
  return `#/${view}${queryString(params)}`;
}

/** The same page with some parameters changed. */
export function amended(route, changes) {
  return link(route.view, { ...route.params, ...changes });
}

/** What a decision rested on. An id can be answered twice, so the event or the time says which. */
export function decisionLink(participant, id, { event_id: event, time }) {
  return link("decision", { participant, id, event, at: event ? null : time });
}

/** The page of whoever holds a limit of this level. */
export function holderLink(participant, level, account) {
  if (account == null) return link("participant", { participant });
  return link(level === "PB" ? "collateral-account" : "account", { participant, account });
}
