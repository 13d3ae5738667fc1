// The search box: "/" to reach it, arrows to choose, Enter to go.

import { h } from "../browser/dom.js";
import { decisionLink, holderLink } from "../browser/router.js";
import { redraw, redrawing } from "../browser/screen.js";
import { MOST_MATCHES, decisionLookup, nameLookup } from "../data/lookup.js";
import { subjectWord, verdict } from "../text/decisions.js";
import { moment } from "../text/format.js";
import { HOLDERS } from "../text/words.js";
import { named } from "../widgets/basics.js";

// Apart, so that names do not wait for the history.
const [names, decisions] = [nameLookup(), decisionLookup()];
const box = { text: "", isOpen: false, chosen: 0, answers: [] };

addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target.closest("input, select, dialog")) return;
  event.preventDefault();
  document.getElementById("search")?.focus();
});

export function search() {
  const isOpen = box.isOpen && box.text.trim() !== "";
  return h(
    "div.search",
    { role: "search" },
    h("input", {
      id: "search",
      role: "combobox",
      placeholder: "Participant, account or trade id",
      autocomplete: "off",
      spellcheck: "false",
      maxlength: 128,
      value: box.text,
      "aria-label": "Search",
      "aria-controls": "matches",
      "aria-expanded": String(isOpen),
      "aria-activedescendant": isOpen && matches().length > 0 && `match-${box.chosen}`,
      oninput: redrawing((event) => type(event.target.value)),
      onkeydown: steer,
      // Focus can move in the middle of a draw, which must finish first.
      onfocus: () => queueMicrotask(() => setOpen(true)),
      onblur: () => queueMicrotask(() => setOpen(false)),
    }),
    h("kbd", { "aria-hidden": "true" }, "/"),
    // Pressing a match must not take the focus, or the list would close before the click.
    isOpen && h("div.matches", { onmousedown: (event) => event.preventDefault() }, results()),
  );
}

/** Each is {name, about, href}. Decisions wait for the names, so that no line moves once shown. */
function matches() {
  if (!names.answer && !names.failure) return [];
  const holder = ({ participant, level, account }) => ({
    name: account ?? participant,
    about: account == null ? "Participant" : [`${HOLDERS[level]} of `, named(participant)],
    href: holderLink(participant, level, account),
  });
  const decided = ({ decision, time }) => ({
    name: decision.id,
    about: [
      `${subjectWord(decision)} of `,
      named(decision.participant),
      ` · ${verdict(decision)[1]} ${moment(time)}`,
    ],
    href: decisionLink(decision.participant, decision.id, { ...decision, time }),
  });
  return [...(names.answer ?? []).map(holder), ...(decisions.answer?.decisions ?? []).map(decided)];
}

function results() {
  const found = matches();
  if (!found.length) return h("p.note", whyNothing());
  return [
    h("ul", { id: "matches", role: "listbox", "aria-label": "Matches" }, found.map(option)),
    names.answer?.length === MOST_MATCHES &&
      h("p.note", `The first ${MOST_MATCHES} names. Type more to narrow them.`),
  ];
}

function whyNothing() {
  if (!names.answer) return names.failure?.message ?? "Searching…";
  const { answer, failure } = decisions;
  if (failure) return `No name contains that. Trade ids cannot be searched: ${failure.message}`;
  if (!answer) return "No name contains that. Searching trade ids…";
  return answer.complete
    ? "No name contains that, and no trade or order has that id."
    : "No name contains that. No trade with that id was found, but the history is incomplete.";
}

function option(match, index) {
  return h(
    "li",
    {
      id: `match-${index}`,
      role: "option",
      "aria-selected": String(index === box.chosen),
      onclick: () => open(match),
    },
    named(match.name),
    h("span.muted", match.about),
  );
}

function type(text) {
  const answers = [names, decisions].map((lookup) => lookup.find(text.trim()));
  Object.assign(box, { text, isOpen: true, chosen: 0, answers });
}

function setOpen(isOpen) {
  box.isOpen = isOpen;
  redraw();
}

async function steer(event) {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  const size = matches().length;
  if (step && size) {
    event.preventDefault();
    box.chosen = (box.chosen + step + size) % size;
    redraw();
    document.getElementById(`match-${box.chosen}`)?.scrollIntoView({ block: "nearest" });
  } else if (event.key === "Escape") {
    type("");
    redraw();
  } else if (event.key === "Enter") {
    // A quick typist's Enter comes before the answers.
    for (const answered of box.answers) {
      if (!(await answered)) return;
      if (matches().length) return open(matches()[box.chosen]);
    }
  }
}

function open({ href }) {
  location.hash = href;
  type("");
  document.getElementById("search").blur();
}
