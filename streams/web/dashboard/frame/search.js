// The search box: "/" to reach it, arrows to choose, Enter to go.

import { h } from "../browser/dom.js";
import { holderLink } from "../browser/router.js";
import { redraw, redrawing } from "../browser/screen.js";
import { Lookup, MOST_MATCHES } from "../data/lookup.js";
import { named } from "../widgets/basics.js";

const lookup = new Lookup();
const box = { text: "", isOpen: false, chosen: 0, answered: Promise.resolve(false) };

addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target.closest("input, dialog")) return;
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
      placeholder: "Find a participant or account",
      autocomplete: "off",
      spellcheck: "false",
      maxlength: 128,
      value: box.text,
      "aria-label": "Search",
      "aria-controls": "matches",
      "aria-expanded": String(isOpen),
      "aria-activedescendant": isOpen && lookup.matches?.length > 0 && `match-${box.chosen}`,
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

function results() {
  const { matches, failure } = lookup;
  if (!matches) return h("p.note", failure?.message ?? "Searching…");
  if (!matches.length) return h("p.note", "No name contains that.");
  return [
    h("ul", { id: "matches", role: "listbox", "aria-label": "Matches" }, matches.map(option)),
    matches.length === MOST_MATCHES &&
      h("p.note", `The first ${MOST_MATCHES}. Type more to narrow them.`),
  ];
}

function option(match, index) {
  const { participant, level, account } = match;
  return h(
    "li",
    {
      id: `match-${index}`,
      role: "option",
      "aria-selected": String(index === box.chosen),
      onclick: () => open(match),
    },
    named(account ?? participant),
    h("span.muted", account == null ? "Participant" : [`${level} of `, named(participant)]),
  );
}

function type(text) {
  Object.assign(box, { text, isOpen: true, chosen: 0, answered: lookup.find(text.trim()) });
}

function setOpen(isOpen) {
  box.isOpen = isOpen;
  redraw();
}

async function steer(event) {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  const size = lookup.matches?.length;
  if (step && size) {
    event.preventDefault();
    box.chosen = (box.chosen + step + size) % size;
    redraw();
    document.getElementById(`match-${box.chosen}`)?.scrollIntoView({ block: "nearest" });
  } else if (event.key === "Escape") {
    type("");
    redraw();
  } else if (event.key === "Enter" && (await box.answered) && lookup.matches?.length) {
    // A quick typist's Enter comes before the answer.
    open(lookup.matches[box.chosen]);
  }
}

function open({ participant, level, account }) {
  location.hash = holderLink(participant, level, account);
  type("");
  document.getElementById("search").blur();
}
