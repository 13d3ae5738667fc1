// Reads the numbers that people type, in the Polish way or the English: 25 000,50 or 25,000.50.

// Thousands are parted by spaces of any kind, or by the mark that is not the decimal one.
const WITH_POINT = /^(\d+|[1-9]\d{0,2}(?:(?:,\d{3})+|(?:\s\d{3})+))(?:\.(\d+))?$/;
const WITH_COMMA = /^(\d+|[1-9]\d{0,2}(?:(?:\.\d{3})+|(?:\s\d{3})+))(?:,(\d+))?$/;
const EITHER = /^([1-9]\d{0,2})[.,](\d{3})$/;

export const AMOUNT_EXAMPLE = "25 000,50 or 25,000.50";

/** Null unless it is plainly a number. Throws if it is one of two, as "25,000" is. */
export function parseNumber(typed, decimals) {
  const text = typed.trim();
  if (EITHER.test(text)) throw ambiguity(text, decimals);
  const match = text.match(WITH_POINT) ?? text.match(WITH_COMMA);
  if (!match) return null;
  const fraction = significant(match[2] ?? "");
  const value = Number(`${match[1].replace(/\D/g, "")}.${fraction}`);
  return fraction.length <= decimals && Number.isFinite(value) ? value : null;
}

export function parseSignedNumber(text, decimals) {
  const [, sign, digits] = text.trim().match(/^([-−+]?)(.*)$/s);
  const size = parseNumber(digits, decimals);
  return size && sign && sign !== "+" ? -size : size;
}

function significant(fraction) {
  return fraction.replace(/0+$/, "");
}

function ambiguity(text, decimals) {
  const [, whole, rest] = text.match(EITHER);
  const fraction = significant(rest);
  const small = [whole, fraction.length === 3 ? `${fraction}0` : fraction]
    .filter(Boolean)
    .join(".");
  const readings = [`${whole} ${rest}`, fraction.length <= decimals && small].filter(Boolean);
  return new Error(`“${text}” can be read in two ways. Type ${readings.join(" or ")}.`);
}
