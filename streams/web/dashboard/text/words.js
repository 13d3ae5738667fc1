// What the service's codes are called on screen.

export const STATES = { ok: "OK", warning: "Warning", critical: "Critical", overrun: "Overrun" };
export const RAISED_STATES = ["overrun", "critical", "warning"];

export const STATUSES = { active: "Active", reduce_only: "Reduce only", suspended: "Suspended" };

export const OVERRUN_ACTIONS = { notify: "Notify", reduce_only: "Reduce only", suspend: "Suspend" };

export const METHODS = { prcm: "PRCM", span: "SPAN", cash: "Cash" };

export const SUBJECTS = {
  trade: "Trade",
  matched_trade: "Matched trade",
  order: "Order",
  amend: "Amendment",
  cancel: "Cancellation",
  correction: "Correction",
  reversal: "Reversal",
};

export const FUNDS = {
  collateral: "Collateral",
  deposited_margin: "Deposited margin",
  initial_deposit: "Initial deposit",
  credit_allowance: "Credit allowance",
};

export const HOLDERS = { PA: "Clearing account", PB: "Collateral account" };

const LEVELS = {
  ...HOLDERS,
  PA: "Account",
  collateral: "Collateral",
  credit: "Credit",
  transaction: "Transaction",
};

const MEASURES = {
  collateral: "Uncovered ÷ house collateral",
  credit: "The same, with the credit allowance",
  transaction: "Margin and today's loss ÷ deposits",
};

/** What the two amounts of a participant-wide limit are. */
export function measureOf({ level }) {
  return MEASURES[level];
}

/** "Collateral", or "Account C-00017". */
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

/** The service's messages may lack a capital and a full stop. */
export function sentence(text) {
  const startsWithField = /^\w+_\w+:/.test(text);
  const first = startsWithField ? text.charAt(0) : text.charAt(0).toUpperCase();
  return first + text.slice(1).replace(/\.?$/, ".");
}

/** A title as it goes in an address or a file's name. */
export function slug(title) {
  return title
    .toLowerCase()
    .match(/[a-z0-9]+/g)
    .join("-");
}
