// The moment that a change is measured from: the open, or some minutes ago. It is in the address.

import { amended } from "../browser/router.js";
import { moment } from "../text/format.js";
import { choice } from "./basics.js";

const PERIODS = new Map([
  ["", "Since the open"],
  ["1", "1 min"],
  ["5", "5 min"],
  ["15", "15 min"],
  ["60", "1 h"],
]);

export function periodChoice(route) {
  const choose = (minutes) => (location.hash = amended(route, { minutes }));
  return choice("Period of the change", PERIODS, route.params.minutes ?? "", choose);
}

/** `since` is the moment that the service really compared with. */
export function sinceText({ params }, since) {
  return params.minutes ? `since ${moment(since)}` : `since the open at ${moment(since)}`;
}
