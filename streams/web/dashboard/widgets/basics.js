// The small pieces that pages are made of.

import { h } from "../browser/dom.js";
import { count, money, percent } from "../text/format.js";
import { STATES, STATUSES, sentence } from "../text/words.js";

// Every state has its own outline, so that none depends on colour.
const SHAPES = {
  ok: "M6 3a3 3 0 1 0 0 6 3 3 0 0 0 0-6z",
  warning: "M6 1l5.5 10H.5z",
  critical: "M6 0l6 6-6 6-6-6z",
  overrun: "M1 1h10v10H1z",
  rejected: "M2.5 1L6 4.5 9.5 1 11 2.5 7.5 6 11 9.5 9.5 11 6 7.5 2.5 11 1 9.5 4.5 6 1 2.5z",
  changed: "M0 4.5h6V1l6 5-6 5V7.5H0z",
  acknowledged: "M4.5 10.5L0 6l1.6-1.6 2.9 2.9 5.9-5.8L12 3z",
  reduce_only: "M.5 2h11L6 11z",
  suspended: "M2 1h3v10H2zM7 1h3v10H7z",
};

export function shape(kind) {
  const box = { viewBox: "0 0 12 12", "aria-hidden": "true", class: kind };
  return h("svg.shape", box, h("path", { d: SHAPES[kind] }));
}

export function badge(kind, word = STATES[kind]) {
  return h("span.badge", { class: kind }, shape(kind), word);
}

export function statusBadge(status) {
  return status === "active" ? h("span.muted", STATUSES.active) : badge(status, STATUSES[status]);
}

/** A name from a message. Isolated, so that its writing direction cannot reorder its neighbours. */
export function named(text) {
  return h("bdi.name", { title: text }, text);
}

export function amount(value) {
  if (value == null) return h("span.muted", money(value));
  const text = money(value);
  return h("span.amount", text.slice(0, -3), h("span.grosz", text.slice(-3)));
}

/** An amount that is bad news when negative. */
export function room(value) {
  return h("span", { class: value < 0 && "shortfall" }, amount(value));
}

/** A limit of zero has no percentage, and any use overruns it. */
export function pressureText({ pressure, state }) {
  return pressure == null && state === "overrun" ? "∞" : percent(pressure);
}

/** The two amounts that give a limit's percentage. */
export function partsText({ pressure_used: used, pressure_limit: limit }, show = money) {
  return used == null ? null : `${show(used)} of ${show(limit)}`;
}

export function meter(limit) {
  const pressure = limit.pressure ?? (limit.state === "overrun" ? 100 : 0);
  const share = Math.min(Math.max(pressure, 0), 100);
  return h(
    "span.meter",
    { class: limit.state, "data-parts": partsText(limit, count) },
    h("span.track", h("span.fill", { style: { width: `${share}%` } })),
    h("span.reading", pressureText(limit)),
  );
}

/** A limit's state and percentage, above the two amounts. */
export function standing(limit) {
  return h(
    "div.standing",
    h("p", h("strong", pressureText(limit)), " ", badge(limit.state)),
    h("p.note", partsText(limit)),
  );
}

/** A part of a whole, which has no state. */
export function shareBar(share) {
  return meter({ state: "ok", pressure: share });
}

export function panel({ title, note, tools }, ...content) {
  return h(
    "section.panel",
    { "aria-label": title },
    h("header", h("h2", title), note && h("span.note", note), tools && h("span.tools", tools)),
    content,
  );
}

/** Each figure is [label, value, kind]. A phone leaves out those of the kind "minor". */
export function figures(...items) {
  const figure = ([label, value, kind]) =>
    h("div", { class: kind }, h("dt", label), h("dd", value));
  return h("dl.figures", items.map(figure));
}

/** `trail` is the [label, href] of each page above this one. `urgent` stays beside the title. */
export function heading({ trail = [], kind, title, badges, actions, urgent }) {
  const crumb = ([label, href]) => h("a", { href }, named(label));
  return h(
    "div.heading",
    h("nav.trail", { "aria-label": "Breadcrumb" }, trail.map(crumb)),
    h("h1", kind && h("span.muted", `${kind} `), named(title)),
    badges,
    actions && h("span.tools", actions),
    urgent && h("span.urgent", urgent),
  );
}

export function button(label, onclick, props = {}) {
  return h("button", { type: "button", onclick, ...props }, label);
}

/** Buttons of which one is pressed. `options` maps values to labels. */
export function choice(label, options, chosen, choose) {
  const option = ([value, text]) =>
    button(text, () => choose(value), { "aria-pressed": String(value === chosen) });
  return h(
    "span.choice",
    { role: "group", "aria-label": label },
    (options instanceof Map ? [...options] : Object.entries(options)).map(option),
  );
}

export function caution(...text) {
  return h("p.caution", shape("warning"), h("span", text));
}

/** Says that an answer from the history lacks something, if it does. */
export function incompleteness(answer, consequence) {
  if (answer?.complete !== false) return null;
  const cause = sentence(answer.incomplete_because ?? "The service gave no reason");
  return caution(h("strong", "The history is incomplete. "), cause, " ", consequence);
}

export function problem(message) {
  return message && h("p.problem", { role: "alert" }, shape("rejected"), h("span", message));
}
