// The what-if form: one trade or a basket. The draft outlives visits to other pages.

import { h } from "../browser/dom.js";
import { redraw, redrawing } from "../browser/screen.js";
import { get, participantPath, post } from "../data/api.js";
import { nameLookup } from "../data/lookup.js";
import { price } from "../text/format.js";
import { parseNumber } from "../text/numbers.js";
import { button, choice, heading, panel, problem } from "../widgets/basics.js";
import { captioned, input, suggestions } from "../widgets/form-fields.js";
import { OnRequest } from "../widgets/on-request.js";
import { whatIfResult } from "./what-if-result.js";

export { loadSeries as load } from "../data/listed-series.js";

const SIDES = { buy: "Buy", sell: "Sell" };
const LABELS = ["Clearing account", "Series", "Side", "Quantity", "Price"];
const LARGEST_BASKET = 200;

const draft = { source: null, participant: "", legs: [] };
const request = new OnRequest();
const accounts = nameLookup();
let legsMade = 0;

export function draw({ route, identity, overview }, series) {
  if (!draft.source || (route.params.participant && sourceOf(route) !== draft.source))
    startDraft(route, identity);
  const accountNames = (accounts.answer ?? [])
    .filter((each) => each.level === "PA")
    .map((each) => each.account);
  return [
    heading({
      title: "Trade what-if",
      badges: h("span.muted", "Tries trades against the book as it is now. Nothing is booked."),
    }),
    panel(
      { title: "Trades" },
      h(
        "form.what-if",
        { onsubmit: submit },
        h(
          "label.field",
          "Participant",
          input(draft, "participant", { list: "participants", readonly: !!identity.participant }),
        ),
        h(
          "div.leg.labels",
          { "aria-hidden": "true" },
          LABELS.map((text) => h("span", text)),
        ),
        draft.legs.map((leg, index) => legRow(leg, index + 1, series)),
        problem(request.error?.message),
        h(
          "footer",
          h("button.primary", { "aria-disabled": String(request.isBusy) }, "Run what-if"),
          button("Add a trade", redrawing(addLeg), {
            disabled: draft.legs.length >= LARGEST_BASKET,
          }),
          h("span.note", "An empty price means the current one."),
        ),
        suggestions("participants", overview.participants.map((each) => each.participant).sort()),
        suggestions("accounts", accountNames),
        suggestions(
          "series",
          series.map((each) => [each.series, each.kind]),
        ),
      ),
    ),
    request.result && whatIfResult(request.result, request.age(draft)),
  ];
}

// Not the whole address, which also changes when a table is sorted.
function sourceOf({ params }) {
  return JSON.stringify([params.participant, params.account, params.series]);
}

function startDraft(route, identity) {
  const { params } = route;
  Object.assign(draft, {
    source: sourceOf(route),
    participant: identity.participant ?? params.participant ?? "",
    legs: [newLeg(params.account, params.series)],
  });
  request.clear();
}

function newLeg(account = "", series = "") {
  return { key: ++legsMade, account, series, side: "buy", quantity: "1", price: "" };
}

function addLeg() {
  draft.legs.push(newLeg(draft.legs.at(-1).account));
}

function legRow(leg, number, series) {
  const label = (text) => ({ "aria-label": `${text} of trade ${number}` });
  const current = series.find((each) => each.series === leg.series)?.price;
  const chooseSide = (side) => {
    leg.side = side;
    redraw();
  };
  const remove = redrawing(() => draft.legs.splice(draft.legs.indexOf(leg), 1));
  return h(
    "div.leg",
    { key: leg.key },
    captioned(
      LABELS,
      input(leg, "account", { ...label("Account"), list: "accounts" }, (text) =>
        accounts.find(text, draft.participant),
      ),
      input(leg, "series", { ...label("Series"), list: "series" }),
      choice(`Side of trade ${number}`, SIDES, leg.side, chooseSide),
      input(leg, "quantity", { ...label("Quantity"), inputmode: "numeric", class: "number" }),
      input(leg, "price", {
        ...label("Price"),
        inputmode: "decimal",
        class: "number",
        required: false,
        placeholder: price(current),
      }),
    ),
    button("Remove", remove, {
      "aria-label": `Remove trade ${number}`,
      disabled: draft.legs.length === 1,
    }),
  );
}

function submit(event) {
  event.preventDefault();
  request.run(evaluate, draft);
}

async function evaluate({ participant, legs }) {
  const prices = new Map((await get("/v1/series")).map((each) => [each.series, each.price]));
  const trades = legs.map((leg, index) => toTrade(participant, leg, index + 1, prices));
  const answer = await post("/v1/what-if", trades);
  const headroom = new Map();
  for (const { account, series } of trades) {
    const key = JSON.stringify([account, series]);
    if (!headroom.has(key)) headroom.set(key, await findHeadroom(participant, account, series));
  }
  return { ...answer, trades, headroom: [...headroom.values()].filter(Boolean) };
}

function toTrade(participant, { account, series, side, ...typed }, number, prices) {
  const quantity = parseNumber(typed.quantity, 0);
  const given = typed.price.trim() ? parseNumber(typed.price, 9) : prices.get(series);
  if (!prices.has(series)) throw new Error(`Trade ${number}: ${series} is not a listed series.`);
  if (!quantity)
    throw new Error(`Trade ${number}: the quantity must be a whole number above zero.`);
  if (given === null)
    throw new Error(`Trade ${number}: give a price such as 2 500,50 or 2,500.50.`);
  return { participant, account, series, side, quantity, price: given };
}

async function findHeadroom(participant, account, series) {
  try {
    return {
      account,
      ...(await get(participantPath(participant, "accounts", account, "headroom"), { series })),
    };
  } catch (error) {
    // The trade's verdict already says what is wrong with an unknown account.
    if (error.isRefusal) return null;
    throw error;
  }
}
