// The kinds of column that tables are made of. A column has:
//   title, hint  its heading, and a few words more for the pointer
//   sign, unit   go before the heading on screen, and after it in a file
//   value  (row) => what is sorted and exported. Without it, the column is only shown
//   cell   (row) => what is shown. Without it, the column is only exported
//   rank   (row) => what to sort by instead of the value
//   sort   the field's name on the service, for a table that is sorted there
//   kind   "number" aligns right and "prose" wraps. As room runs out, "spacious" columns are left
//          out first, then "optional" ones, and on a phone "minor" ones

import { h } from "../browser/dom.js";
import { count, moment, percent, price, signedMoney } from "../text/format.js";
import { STATES, bindingWord } from "../text/words.js";
import { amount, badge, meter, named, room, standing } from "./basics.js";

const NUMBER = { kind: "number", isLargestFirst: true };

/** Makes (title, field, more) => column, where `field` is a row's field or a function of the row. */
function columnOf(show, usual = {}) {
  return (title, field, more = {}) => {
    const isField = typeof field === "string";
    const value = isField ? (row) => row[field] : field;
    const kind = [usual.kind, more.kind].filter(Boolean).join(" ");
    const cell = (row) => show(value(row));
    return { title, value, cell, sort: isField && field, ...usual, ...more, kind };
  };
}

export const textColumn = columnOf((text) => text);
export const nameColumn = columnOf((name) => name != null && named(name));
export const moneyColumn = columnOf(amount, NUMBER);
export const roomColumn = columnOf(room, NUMBER);
export const changeColumn = columnOf(signedMoney, NUMBER);
export const countColumn = columnOf(count, NUMBER);
export const priceColumn = columnOf(price, NUMBER);
export const percentColumn = columnOf(percent, { ...NUMBER, unit: "%" });
export const timeColumn = columnOf((time) => time && h("time", { datetime: time }, moment(time)));

export function linkColumn(title, field, href, more) {
  const column = nameColumn(title, field, more);
  const cell = (row) => column.value(row) != null && h("a", { href: href(row) }, column.cell(row));
  return { ...column, cell };
}

export function actionColumn(cell) {
  return { title: "", kind: "number action", cell };
}

export function exportedOnly(column) {
  return { ...column, cell: null };
}

export function stateColumn(title, stateOf, more) {
  return textColumn(title, (row) => STATES[stateOf(row)], {
    cell: (row) => (stateOf(row) ? badge(stateOf(row)) : h("span.muted", "No limit")),
    rank: (row) => stateOf(row) && Object.keys(STATES).indexOf(stateOf(row)),
    sort: "state",
    isLargestFirst: true,
    ...more,
  });
}

/**
 * A limit's percentage, and the two amounts that give it. A phone has them under the meter.
 * `more` has what is particular to each of the three columns.
 */
export function utilisationColumns(limitOf, more = {}) {
  const part = (field) => (row) => limitOf(row)?.[field];
  return [
    {
      ...percentColumn("Utilisation", part("pressure")),
      kind: "wide",
      cell: (row) => limitOf(row) && meter(limitOf(row)),
      rank: (row) => part("pressure")(row) ?? (part("state")(row) === "overrun" ? Infinity : null),
      sort: "pressure",
      ...more.utilisation,
    },
    moneyColumn("Used", part("pressure_used"), { kind: "minor", ...more.used }),
    moneyColumn("Out of", part("pressure_limit"), { kind: "minor", sort: "limit", ...more.limit }),
  ];
}

/** The same in one cell, with the state, for a table that has a limit at two moments. */
export function standingColumns(title, limitOf) {
  const [utilisation, ...amounts] = utilisationColumns(limitOf);
  const cell = (row) => standing(limitOf(row));
  const state = stateColumn("State", (row) => limitOf(row).state);
  const at = (column) => exportedOnly({ ...column, title: `${title}: ${column.title}` });
  return [{ ...utilisation, title, kind: "labelled", cell }, ...[state, ...amounts].map(at)];
}

export function effectColumn(limitOf, more) {
  const word = (row) => limitOf(row) && bindingWord(limitOf(row).binding);
  const cell = (row) => h("span", { class: !limitOf(row)?.binding && "muted" }, word(row));
  return textColumn("Effect", word, { cell, hint: "Only a binding limit rejects trades", ...more });
}
