// Pre-trade controls in words.

// Not a file: the service writes this module from the book's own list.
import { KINDS } from "/dashboard/control-kinds.js";
import { count, money, quantity } from "./format.js";
import { spelled } from "./words.js";

export { KINDS };

const UNITS = {
  PLN: (value) => `${money(value)} PLN`,
  fraction: (value) => `${quantity(value * 100)}%`,
  flag: (value) => (value ? "Yes" : "No"),
};

export function kindOf(field) {
  return KINDS.find((kind) => kind.field === field);
}

export function controlName(field) {
  if (field === "max_price_move") return "Price held back";
  return spelled(kindOf(field)?.label ?? field);
}

/** A bound or a use. */
export function controlValue(unit, value) {
  return value == null ? "None" : (UNITS[unit] ?? count)(value);
}
