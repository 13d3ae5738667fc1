// A notification in words.

import { changeLines } from "./changes.js";
import { controlName } from "./controls.js";
import { count, money, percent, quantity } from "./format.js";
import { STATES, SUBJECTS, limitName, spelled } from "./words.js";

// Each event's badge: its kind, and its word.
const EVENTS = {
  trade_rejected: ["rejected", "Rejected"],
  order_cancelled: ["rejected", "Cancelled"],
  booked_in_breach: ["critical", "Booked in breach"],
  execution_not_booked: ["overrun", "Not booked"],
  delivery_due: ["warning", "Delivery due"],
  setting_changed: ["changed", "Changed"],
  utilisation_report: ["ok", "Report"],
};
// Only those that are not plain when spelled out.
const REASONS = {
  order_expired: "Past its good-till day",
  series_split: "Series split or adjusted",
};

const STANDINGS = ["state_changed", "utilisation_report"];

export function headline({ event, state }) {
  if (event === "state_changed") return [state, STATES[state]];
  return EVENTS[event] ?? ["warning", spelled(event)];
}

export function holderName({ level, account }) {
  return level ? limitName({ level, account }) : (account ?? "");
}

/** What happened, and then each breach that this leaves unsaid. */
export function detailLines(notice) {
  const { level, delivery, change, breaches = [] } = notice;
  if (change) return changeLines(change);
  if (delivery) return [deliveryText(delivery)];
  const joined = (part) => [part, messageName(notice)].filter(Boolean).join(" · ");
  if (STANDINGS.includes(notice.event)) return [use(notice), joined(left(notice))].filter(Boolean);
  const unsaid = level && breaches.length === 1 ? [] : breaches.map(breachText);
  return [joined(cause(notice)), ...unsaid];
}

export function breachText(breach) {
  const { limit, after } = breach;
  return `${limitName(breach)}: ${money(after - limit)} over its ${money(limit)}`;
}

function use({ level, utilisation, used, limit }) {
  // For these two the state follows another percentage, so this one would seem to contradict it.
  if (utilisation == null || level === "collateral" || level === "credit") return null;
  return `${percent(utilisation)}: ${money(used)} of ${money(limit)}`;
}

function left({ available }) {
  if (available == null) return null;
  return available < 0 ? `${money(-available)} over` : `${money(available)} left`;
}

export function cause({ reason, available, control }) {
  if (control) return `Control: ${controlName(control)}`;
  if (!reason) return null;
  return (REASONS[reason] ?? spelled(reason)) + (available < 0 ? ` by ${money(-available)}` : "");
}

function messageName({ subject, trade_id: id }) {
  if (!id || !subject || subject === "trade") return id;
  return `${SUBJECTS[subject] ?? spelled(subject)} ${id}`;
}

function deliveryText({ series, contracts, underlying, units, cash }) {
  const position = `${contracts > 0 ? "Long" : "Short"} ${count(Math.abs(contracts))} ${series}`;
  const goods = `${units > 0 ? "receives" : "delivers"} ${quantity(Math.abs(units))} ${underlying}`;
  return `${position}: ${goods} and ${cash > 0 ? "is paid" : "pays"} ${money(Math.abs(cash))}`;
}
