// Reads the open alerts.

import { get, getEvery } from "./api.js";
import { Background } from "./background.js";

/** The service lists only so far across participants, and the rest for each by itself. */
export const MOST_LISTED = 1000;
const GRAVEST = 3;
const gravest = new Background(2000);

/** For the overview, and for the count on every page. */
export function loadGravestAlerts() {
  return gravest.read(get, "/v1/alerts", { limit: GRAVEST });
}

/** Of one `participant`, or of all the `participants` and of none. */
export async function everyAlert(participant, participants) {
  const of = (name) => getEvery("/v1/alerts", "alerts", { participant: name });
  if (participant) return of(participant);
  const { alerts, page } = await get("/v1/alerts", { limit: MOST_LISTED });
  if (page.total <= MOST_LISTED) return alerts;
  const all = alerts.filter((alert) => !participants.includes(alert.participant));
  for (const name of participants) all.push(...(await of(name)));
  return all;
}
