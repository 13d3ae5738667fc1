// A decision in words.

import { count, price } from "./format.js";
import { breachText, cause } from "./notices.js";
import { SUBJECTS, spelled } from "./words.js";

export function subjectWord({ subject }) {
  return SUBJECTS[subject] ?? spelled(subject);
}

/** Its badge: the kind, and the word. */
export function verdict({ status, message }) {
  if (status === "rejected") return ["rejected", "Rejected"];
  // An executed trade is booked whatever the checks say.
  return message ? ["critical", "Booked in breach"] : ["ok", "Accepted"];
}

export function reasonLines(decision) {
  const { breaches = [], duplicate, side } = decision;
  return [
    breaches.length ? breaches.map(breachText) : (cause(decision) ?? decision.message),
    side && `On the ${side}'s side`,
    duplicate && "Sent again, and answered as the first time",
  ]
    .flat()
    .filter(Boolean);
}

/** "Buy 2 FW20 at 2,500.00", from as many of the terms as there are. `name` shows a name. */
export function termsLine({ side, quantity, series, price: at }, name) {
  const parts = [
    side && spelled(side),
    quantity != null && count(quantity),
    series != null && name(series),
    at != null && `at ${price(at)}`,
  ];
  return parts.filter(Boolean).map((part, index) => [index > 0 && " ", part]);
}
