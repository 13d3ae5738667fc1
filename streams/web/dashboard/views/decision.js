// One decision, and the book as it stood just before it: what `limitwatch explain` prints.

import { h } from "../browser/dom.js";
import { decisionLink, holderLink, link } from "../browser/router.js";
import { pastControlsPanel } from "../controls/control-table.js";
import { ApiError, calculate, participantPath } from "../data/api.js";
import { Background } from "../data/background.js";
import { live } from "../data/live.js";
import { reasonLines, subjectWord, termsLine, verdict } from "../text/decisions.js";
import { moment } from "../text/format.js";
import { sentence } from "../text/words.js";
import { badge, heading, named, panel, problem } from "../widgets/basics.js";
import { figuresCompared, limitsCompared } from "./comparison.js";
import { parameterPanels } from "./parameters.js";
import { accountFigures, marginPanels, positionsPanel } from "./portfolio.js";

export const needs = ["id"];

// The past does not change, so only a failure that may pass is followed by another try.
const explanations = new Background(2000, ({ error }) => !error || error.isRefusal);

export function load({ route }) {
  const { participant, id, event } = route.params;
  if (!participant)
    throw new ApiError(404, "The message named no participant, so no book was read.");
  if (live.page?.route.view !== route.view) explanations.forget();
  const path = participantPath(participant, "decisions", id, "explanation");
  return explanations.read(calculate, path, { event_id: event });
}

export function draw({ route }, { value: answers, error }) {
  const { participant, id, at } = route.params;
  const shown = answers?.length ? nearest(answers, at) : null;
  return [
    heading({
      trail: [
        ["History", link("decisions")],
        [participant, link("decisions", { participant })],
      ],
      kind: shown && subjectWord(shown.decision),
      title: id,
      badges: shown && badge(...verdict(shown.decision)),
      actions: h("a.button", { href: link("decisions", { id }) }, "Everything with this id"),
    }),
    shown ? [summary(route, shown, answers), grounds(route, shown)] : waiting(error),
  ];
}

/** Without a time, the latest. */
function nearest(answers, time) {
  const distance = (each) => Math.abs(Date.parse(each.sequenced_at) - Date.parse(time));
  return answers.reduce((best, each) => (distance(each) >= distance(best) ? best : each));
}

function waiting(error) {
  if (error?.isRefusal) return problem(`It cannot be explained: ${sentence(error.message)}`);
  return h(
    "div.empty",
    h(
      "p",
      "Rebuilding the book as it stood then. This takes a few seconds, or more on a large book.",
    ),
    error && h("p.note", `${sentence(error.message)} Still trying.`),
  );
}

function summary({ params }, explanation, answers) {
  const { decision, sequenced_at: time, actor, source, business_date: day, input } = explanation;
  const { participant, account, message } = decision;
  const terms = termsLine(termsIn(input), named);
  // A breach's own line says the same as the message, in the dashboard's words.
  const told = !decision.breaches.length && message && sentence(message);
  const why = [told, ...reasonLines({ ...decision, message: null })];
  const other = (each) => {
    const href = decisionLink(params.participant, params.id, { time: each.sequenced_at });
    return h("p", h("a", { href }, moment(each.sequenced_at)), " ", verdict(each.decision)[1]);
  };
  const others = answers.filter((each) => each !== explanation);
  const facts = [
    ["Terms", terms.length > 0 && terms],
    [
      "Account",
      account != null &&
        h(
          "a",
          { href: holderLink(participant, "PA", account) },
          named(participant),
          " ",
          named(account),
        ),
    ],
    ["Why", why.some(Boolean) && why.filter(Boolean).map((line) => h("p", h("bdi", line)))],
    ["Decided", [moment(time), day && `, on business day ${day}`]],
    [
      "Sent by",
      [actor ? named(actor) : "Not named", h("span.muted", " · input ", h("bdi", source))],
    ],
    ["Event", decision.event_id],
    ["Also answered", others.length > 0 && others.map(other)],
    ["Message", h("code", input)],
  ];
  const fact = ([label, value]) => value && h("div", h("dt", label), h("dd", value));
  return panel({ title: "Decision" }, h("dl.facts", facts.map(fact)));
}

/** The message is as it was sent, so it may be no JSON at all, or have anything in its fields. */
function termsIn(input) {
  try {
    const { side, quantity, series, price } = JSON.parse(input);
    const only = (type, value) => (typeof value === type ? value : null);
    return {
      side: ["buy", "sell"].includes(side) && side,
      quantity: Number.isInteger(quantity) ? quantity : null,
      series: only("string", series),
      price: only("number", price),
    };
  } catch {
    return {};
  }
}

function grounds(route, { decision, grounds: given, sequenced_at: time }) {
  const { account, before, after, controls } = given;
  if (decision.duplicate)
    return h("p.empty", "The book only repeated its first answer, which has the figures.");
  if (!account || !before || !after) return h("p.empty", "No figures were needed to decide this.");
  return [
    limitsCompared(
      given,
      decision.status === "rejected"
        ? "As they stood, and as they would have been with it"
        : "As they stood, and with it. An order counts as filled",
    ),
    h("h2.divider", `The account just before, at ${moment(time)}`),
    accountFigures(account),
    positionsPanel(route, account),
    pastControlsPanel(account.participant, controls),
    marginPanels(route, account),
    figuresCompared(given),
    parameterPanels(given),
  ];
}
