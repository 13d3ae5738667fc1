// A class's 16 scenarios, laid out by price move so that the bars trace the portfolio's profile.

import { h } from "../browser/dom.js";
import { compact, money } from "../text/format.js";

// Each price move with its scenarios. Of a pair, the first raises volatility and the second lowers it.
const MOVES = [
  ["−X", 16],
  ["−1", 13, 14],
  ["−⅔", 9, 10],
  ["−⅓", 5, 6],
  ["0", 1, 2],
  ["+⅓", 3, 4],
  ["+⅔", 7, 8],
  ["+1", 11, 12],
  ["+X", 15],
];
const SCENARIOS = MOVES.flatMap(([move, ...numbers]) =>
  numbers.map((number, index) => ({
    number,
    move,
    volatility: numbers.length === 1 ? "unchanged" : ["up", "down"][index],
  })),
);
const ARROWS = { up: "↑", down: "↓", unchanged: "=" };

// A SPAN class has its own extreme move, which the account's report does not give.
const SCALES = {
  prcm: {
    range: "Z",
    extreme: "2",
    legend: "Z is the class's margin rate. The ±2 moves count at reduced weight.",
  },
  span: {
    range: "PSR",
    extreme: "X",
    legend: "PSR is the price scan range. The extreme moves, ±X, count at reduced weight.",
  },
};

export function describeScenario(number, method) {
  const { move, volatility } = SCENARIOS.find((each) => each.number === number);
  const { range, extreme } = SCALES[method];
  const price = move === "0" ? "unchanged" : `${move.replace("X", extreme)} × ${range}`;
  return `price ${price}, volatility ${volatility}`;
}

export function scenarioChart({ scenarios: values, worst_scenario: worst, method }) {
  const { range, extreme, legend } = SCALES[method];
  const [low, high] = [Math.min(0, ...values), Math.max(0, ...values)];
  const share = (value) => `${(100 * value) / (high - low || 1)}%`;

  function column({ number, volatility }) {
    const value = values[number - 1];
    const isWorst = number === worst;
    const label = `Scenario ${number}${isWorst ? ", the worst" : ""}: ${describeScenario(number, method)}: ${money(value)} PLN`;
    const bar = { top: share(high - Math.max(value, 0)), height: share(Math.abs(value)) };
    return h(
      "div.scenario",
      { class: isWorst && "worst", role: "img", "aria-label": label, title: label },
      h("span.flag", isWorst && "Worst"),
      h(
        "div.lane",
        { style: { "--zero": share(high) } },
        h(
          "span.bar",
          { class: value < 0 ? "loss" : "gain", style: bar },
          h("span", compact(value)),
        ),
      ),
      h("span", number),
      h("span", ARROWS[volatility]),
    );
  }

  const move = ([label, ...numbers]) =>
    h(
      "span.move",
      { style: { "grid-column": `span ${numbers.length}` } },
      label.replace("X", extreme),
    );
  return h(
    "figure.scenarios",
    h(
      "div.columns",
      h("div.scenario-axes", h("span", "Scenario"), h("span", "Volatility")),
      SCENARIOS.map(column),
      h("span.move-axis", `Price × ${range}`),
      MOVES.map(move),
    ),
    h("figcaption.note", `Value in PLN; below the line is a loss. ${legend}`),
  );
}
