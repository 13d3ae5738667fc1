// What the service's codes are called on screen.

export const STATES = { ok: "OK", warning: "Warning", critical: "Critical", overrun: "Overrun" };
export const RAISED_STATES = ["overrun", "critical", "warning"];

export const STATUSES = { active: "Active", reduce_only: "Reduce only", suspended: "Suspended" };

export const OVERRUN_ACTIONS = { notify: "Notify", reduce_only: "Reduce only", suspend: "Suspend" };

export const METHODS = { prcm: "PRCM", span: "SPAN", cash: "Cash" };

const LEVELS = { collateral: "Collateral", credit: "Credit", transaction: "Transaction" };

/** "Collateral", or "PA C-00017". */
export function limitName({ level, account }) {
  return [LEVELS[level] ?? level, account].filter(Boolean).join(" ");
}

export function bindingWord(binding) {
  return binding ? "Binding" : "Informational";
}

/** Spelling a code out also covers those that later releases add. */
export function spelled(code) {
  return code[0].toUpperCase() + code.slice(1).replaceAll("_", " ");
}
