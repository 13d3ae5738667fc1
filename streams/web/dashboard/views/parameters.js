// The prices and parameters that a decision rested on.

import { valueText } from "../text/changes.js";
import { spelled } from "../text/words.js";
import { nameColumn, priceColumn, textColumn } from "../widgets/columns.js";
import { tablePanel } from "../widgets/table.js";

export function parameterPanels({ series, classes, span }) {
  return [pricesPanel(series, classes), parametersPanel(series, classes, span)];
}

function pricesPanel(series, classes) {
  const underlyings = classes
    .filter((each) => each.underlying)
    .map((each) => ({ ...each, name: each.underlying, class_name: each.name, kind: "underlying" }));
  return tablePanel({
    title: "Prices",
    note: "Until its first tick of the day, a series stands at its reference price",
    columns: [
      nameColumn("Symbol", "name"),
      nameColumn("Class", "class_name", { kind: "muted minor" }),
      textColumn("Kind", (row) => spelled(row.kind), { kind: "muted minor" }),
      priceColumn("Price", (row) => row.price ?? row.reference_price),
      priceColumn("Reference price", "reference_price"),
    ],
    rows: [...series, ...underlyings],
    key: (row) => JSON.stringify([row.kind, row.class_name, row.name]),
  });
}

function parametersPanel(series, classes, span) {
  const credits = (list) => list.map(({ priority, ...terms }) => [String(priority), terms]);
  const groups = {
    Class: classes.map((each) => [each.name, each]),
    Series: series.map((each) => [each.name, each]),
    "SPAN class": Object.entries(span.classes),
    "SPAN credit": credits(span.credits),
    "Cash market class": Object.entries(span.cash_classes),
    "Cash market credit": credits(span.cash_credits),
  };
  const rows = Object.entries(groups).flatMap(([kind, records]) =>
    records.map(([name, terms]) => ({ kind, name, terms: termsText(terms) })),
  );
  return tablePanel({
    title: "Parameters",
    note: "Rates are fractions: 0.074 is 7.4%",
    columns: [
      textColumn("Kind", "kind", { kind: "muted" }),
      nameColumn("Name", "name"),
      textColumn("Terms", "terms", { kind: "prose" }),
    ],
    rows,
    key: (row) => JSON.stringify([row.kind, row.name]),
    cards: true,
  });
}

const SHOWN_ELSEWHERE = ["name", "class_name", "price", "reference_price"];

function termsText(terms) {
  return Object.entries(terms)
    .filter(
      ([field, value]) => value != null && value.length !== 0 && !SHOWN_ELSEWHERE.includes(field),
    )
    .map(([field, value]) => `${spelled(field)} ${valueText(value)}`)
    .join(" · ");
}
