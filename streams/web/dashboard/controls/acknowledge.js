// Saying that someone has taken up an alert, and showing who has.

import { h } from "../browser/dom.js";
import { post } from "../data/api.js";
import { moment } from "../text/format.js";
import { button, shape } from "../widgets/basics.js";
import { askOnce, textField } from "./dialog.js";

const LONGEST_NOTE = 500;

/** `subject` says in a line what the event is. */
export function acknowledgeButton({ role }, { event_id: id, acknowledgements = [] }, subject) {
  if (role !== "operator" || !id) return null;
  const ask = () =>
    askOnce({
      title: "Acknowledge",
      subject: h("bdi", subject),
      fields: [
        textField("note", "Note (optional)", "", { maxlength: LONGEST_NOTE }),
        h("p.note", "Everyone who can see the alert sees your name and note. It changes no limit."),
      ],
      verb: "Acknowledge",
      send: (form) =>
        post("/v1/acknowledgements", { event_id: id, note: form.get("note").trim() || undefined }),
    });
  return button(acknowledgements.length ? "Add a note" : "Acknowledge", ask, { class: "small" });
}

export function acknowledgementLines({ acknowledgements = [] }) {
  const line = ({ time, actor, note }) =>
    h(
      "p.acknowledgement",
      shape("acknowledged"),
      h(
        "span",
        h("span.muted", h("bdi", actor ?? "Someone"), `, ${moment(time)}`, note && ": "),
        note && h("bdi", note),
      ),
    );
  return acknowledgements.map(line);
}

export function acknowledgementText({ acknowledgements = [] }) {
  const text = ({ time, actor, note }) =>
    `${actor ?? "Someone"}, ${time}${note ? `: ${note}` : ""}`;
  return acknowledgements.map(text).join("; ");
}
