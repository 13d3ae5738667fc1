// The market what-if form: moves of prices and volatilities. The draft outlives other pages.

import { h } from "../browser/dom.js";
import { redrawing } from "../browser/screen.js";
import { post } from "../data/api.js";
import { parseSignedNumber } from "../text/numbers.js";
import { button, heading, panel, problem } from "../widgets/basics.js";
import { captioned, input, suggestions } from "../widgets/form-fields.js";
import { OnRequest } from "../widgets/on-request.js";
import { marketResult } from "./market-result.js";

export { loadSeries as load } from "../data/listed-series.js";

const LABELS = ["Underlying, class or series", "Price, %", "Volatility, points"];
const MOST_MOVES = 200;

let movesMade = 0;
const moves = [newMove("-8", "5")];
const request = new OnRequest();

export function draw({ route }, series) {
  const classes = [...new Set(series.map((each) => each.class))];
  const addMove = redrawing(() => moves.push(newMove()));
  return [
    heading({
      title: "Market what-if",
      badges: h("span.muted", "If the market moved, who would be over which limit?"),
    }),
    panel(
      { title: "Moves", note: "Made on a copy of the book. Where moves overlap, the last counts" },
      h(
        "form.what-if",
        { onsubmit: submit },
        h(
          "div.leg.shock.labels",
          { "aria-hidden": "true" },
          LABELS.map((text) => h("span", text)),
        ),
        moves.map((move, index) => moveRow(move, index + 1)),
        problem(request.error?.message),
        h(
          "footer",
          h(
            "button.primary",
            { "aria-disabled": String(request.isBusy) },
            request.isBusy ? "Revaluing…" : "Run what-if",
          ),
          button("Add a move", addMove, { disabled: moves.length >= MOST_MOVES }),
          h("span.note", "A fall is negative. With no name, everything moves."),
        ),
        suggestions("symbols", [
          ...classes.map((name) => [name, "class"]),
          ...series.map((each) => [each.series, each.kind]),
        ]),
      ),
    ),
    request.result && marketResult(route, request.result, request.age(moves)),
  ];
}

function newMove(price = "", volatility = "") {
  return { key: ++movesMade, symbol: "", price, volatility };
}

function moveRow(move, number) {
  const field = (name, text, props) =>
    input(move, name, { "aria-label": `${text} of move ${number}`, required: false, ...props });
  const change = { class: "number", placeholder: "0" };
  const remove = redrawing(() => moves.splice(moves.indexOf(move), 1));
  return h(
    "div.leg.shock",
    { key: move.key },
    captioned(
      LABELS,
      field("symbol", "Name", { list: "symbols", placeholder: "Everything" }),
      field("price", "Price change", change),
      field("volatility", "Volatility change", change),
    ),
    button("Remove", remove, {
      "aria-label": `Remove move ${number}`,
      disabled: moves.length === 1,
    }),
  );
}

function submit(event) {
  event.preventDefault();
  request.run((asked) => post("/v1/market-what-if", asked.map(toShock)), moves);
}

// The service's bounds are checked here too, because its refusal would speak of fractions.
function toShock({ symbol, ...typed }, index) {
  const [price, volatility] = [typed.price, typed.volatility].map((text) =>
    parseSignedNumber(text.trim() || "0", 6),
  );
  const mistake = (text) => new Error(`Move ${index + 1}: ${text}`);
  if (price === null || price <= -100 || price > 1000)
    throw mistake("give a price change such as −8 or 2.5, above −100 and up to 1,000.");
  if (volatility === null || Math.abs(volatility) > 200)
    throw mistake("give a volatility change such as 5 or −2.5, of at most 200 points.");
  return { symbol: symbol || null, price_change: price / 100, volatility_change: volatility / 100 };
}
