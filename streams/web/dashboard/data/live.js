// Keeps what is on screen current: one round of requests at a time, about once a second.

import { currentRoute } from "../browser/router.js";
import { redraw } from "../browser/screen.js";
import { loadGravestAlerts } from "./alerts.js";
import { ApiError, get } from "./api.js";

const PAUSE_MS = 1000;
const LATE_AFTER_MS = 4000;

export const live = {
  identity: null,
  overview: null,
  notices: [],
  alerts: {},
  /** `{route, data}` or `{route, refusal}`. It stays until the next has loaded, to avoid a flash. */
  page: null,
  updatedAt: null,
  /** Why the latest round failed. */
  failure: null,
};

const startedAt = Date.now();
let loaders, round, timer;

export function startPolling(loadPage, loadNotices) {
  loaders = { loadPage, loadNotices };
  addEventListener("hashchange", refresh);
  // Browsers slow the timers of a hidden tab.
  document.addEventListener("visibilitychange", () => document.hidden || refresh());
  // The age of the figures moves on even when nothing arrives.
  setInterval(() => connection() === "live" || redraw(), PAUSE_MS);
  refresh();
}

/** Drops the round in progress, if there is one, and starts another. */
export async function refresh() {
  clearTimeout(timer);
  round?.abort();
  const mine = (round = new AbortController());
  const read = (path, parameters) => get(path, parameters, { signal: mine.signal });
  const news = await readAll(read).catch((failure) => ({ failure }));
  if (mine !== round) return;
  mine.abort();
  Object.assign(live, news);
  if (connection() !== "signed-out") timer = setTimeout(refresh, PAUSE_MS);
  redraw();
}

export function secondsSinceUpdate() {
  return (Date.now() - (live.updatedAt ?? startedAt)) / 1000;
}

export function connection() {
  if (live.failure?.status === 401) return "signed-out";
  if (live.failure) return live.failure.status === 0 ? "lost" : "failing";
  if (secondsSinceUpdate() * 1000 > LATE_AFTER_MS) return "waiting";
  return live.updatedAt ? "live" : "connecting";
}

async function readAll(read) {
  const route = currentRoute();
  // After a failure the service may have restarted, with other tokens or none.
  const identity = (!live.failure && live.identity) || (await read("/v1/whoami"));
  const overview = await read("/v1/overview");
  const context = { route, identity, overview, read };
  const [page, notices, alerts] = await Promise.all([
    readPage(context),
    loaders.loadNotices(context),
    loadGravestAlerts(),
  ]);
  return { identity, overview, page, notices, alerts, updatedAt: Date.now(), failure: null };
}

async function readPage(context) {
  try {
    return { route: context.route, data: await loaders.loadPage(context) };
  } catch (error) {
    if (error instanceof ApiError && error.isRefusal)
      return { route: context.route, refusal: error };
    throw error;
  }
}
