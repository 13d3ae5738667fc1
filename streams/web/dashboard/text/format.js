// Figures as text, and back. One locale for everyone, so that a desk reads the same digits.

const NOTHING = "–";

function formatter(options) {
  const { format } = new Intl.NumberFormat("en-GB", { signDisplay: "negative", ...options });
  return (value) => (value == null ? NOTHING : format(value).replace("-", "−"));
}

const TWO_DECIMALS = { minimumFractionDigits: 2, maximumFractionDigits: 2 };
const tenths = formatter({ minimumFractionDigits: 1, maximumFractionDigits: 1 });

export const money = formatter(TWO_DECIMALS);
export const signedMoney = formatter({ ...TWO_DECIMALS, signDisplay: "exceptZero" });
export const count = formatter({ maximumFractionDigits: 0 });
export const quantity = formatter({ maximumFractionDigits: 6 });
export const exact = formatter({ maximumFractionDigits: 12 });
export const price = formatter({ minimumFractionDigits: 2, maximumFractionDigits: 6 });
export const compact = formatter({ notation: "compact", maximumSignificantDigits: 3 });
export const rounded = formatter({ notation: "compact", maximumSignificantDigits: 4 });

export function percent(value) {
  return value == null ? NOTHING : `${tenths(value)}%`;
}

const clockFormat = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium" });
const dayFormat = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short" });

export function clock(time) {
  return clockFormat.format(new Date(time));
}

/** The time of day, with the date unless it is today's. */
export function moment(time) {
  const date = new Date(time);
  const isToday = date.toDateString() === new Date().toDateString();
  return isToday ? clock(date) : `${dayFormat.format(date)} ${clock(date)}`;
}

/** As a datetime-local field takes it. Null unless `time` is one. */
export function localTime(time) {
  const date = new Date(time ?? NaN);
  if (Number.isNaN(date.getTime())) return null;
  const shifted = new Date(date.getTime() - date.getTimezoneOffset() * 60_000);
  // The field drops seconds that are zero, and would otherwise be set again at every draw.
  return shifted.toISOString().slice(0, 19).replace(/:00$/, "");
}

export function duration(seconds) {
  if (seconds < 120) return `${Math.floor(seconds)} s`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)} min`;
  return `${Math.floor(seconds / 3600)} h`;
}
