// Every change goes through here: fill in a form, read what will change, and only then send it.

import { h, render } from "../browser/dom.js";
import { post } from "../data/api.js";
import { outdateReadings } from "../data/background.js";
import { refresh } from "../data/live.js";
import { button, problem } from "../widgets/basics.js";

const dialog = document.getElementById("dialog");

/**
 * `fields` is the form's content. `review(FormData, pressed)` throws an Error to say what is wrong,
 * or gives or promises {message, changes: [[what, from, to]], effects: [sentence], verb}. `actions`
 * are further submit buttons, whose value arrives as `pressed`.
 */
export function askToChange({ title, subject, fields, actions, review }) {
  let plan = null;
  let error = null;
  let isSending = false;

  function draw() {
    render(
      dialog,
      h("h2", { id: "dialog-title" }, title),
      h("p.subject", subject),
      // Hidden, not removed, so that Back finds it as it was left.
      h(
        "form",
        { hidden: plan !== null, onsubmit: check },
        fields,
        !plan && problem(error),
        h("footer", h("button.primary", "Review"), cancel(), actions),
      ),
      plan && confirmation(),
    );
  }

  function confirmation() {
    const change = ([what, from, to]) =>
      h("tr", h("th", { scope: "row" }, what), h("td", from), h("td.after", to));
    return h(
      "div.confirmation",
      h(
        "table",
        h("thead", h("tr", h("td"), h("th", "Now"), h("th", "After"))),
        h("tbody", plan.changes.map(change)),
      ),
      plan.effects.filter(Boolean).map((effect) => h("p", effect)),
      problem(error),
      h(
        "footer",
        button(isSending ? "Sending…" : plan.verb, send, {
          class: "danger solid",
          disabled: isSending,
        }),
        cancel(),
        button("Back", back, { disabled: isSending }),
      ),
    );
  }

  function cancel() {
    return button("Cancel", () => dialog.close(), { class: "cancel", disabled: isSending });
  }

  async function check(event) {
    event.preventDefault();
    const form = event.target;
    try {
      [plan, error] = [await review(new FormData(form), event.submitter?.value), null];
    } catch (mistake) {
      error = mistake.message;
    }
    // Another dialog may have been opened meanwhile.
    if (!form.isConnected) return;
    draw();
    focusCancel();
  }

  // A second Enter must not be what confirms.
  function focusCancel() {
    dialog.querySelector(".confirmation .cancel")?.focus();
  }

  function back() {
    plan = error = null;
    draw();
    dialog.querySelector("input").focus();
  }

  async function send(event) {
    // Nor must the second half of a double click on Review.
    if (event.detail > 1) return;
    [isSending, error] = [true, null];
    draw();
    error = await errorFrom(plan.message);
    isSending = false;
    showChange();
    if (!error) return dialog.close();
    draw();
    // A second Escape closes a dialog whatever the page says, and the error must still be seen.
    if (!dialog.open) dialog.showModal();
    focusCancel();
  }

  dialog.oncancel = (event) => {
    if (isSending) event.preventDefault();
  };
  render(dialog);
  draw();
  dialog.showModal();
}

/** For what changes no figure, and so needs no second look. `send(FormData)` does it. */
export function askOnce({ title, subject, fields, verb, send }) {
  function draw({ isSending = false, error = null }) {
    render(
      dialog,
      h("h2", { id: "dialog-title" }, title),
      h("p.subject", subject),
      h(
        "form",
        { onsubmit: submit },
        fields,
        problem(error),
        h(
          "footer",
          h("button.primary", { disabled: isSending }, isSending ? "Sending…" : verb),
          button("Cancel", () => dialog.close(), { disabled: isSending }),
        ),
      ),
    );
    dialog.oncancel = (event) => void (isSending && event.preventDefault());
  }

  async function submit(event) {
    event.preventDefault();
    const form = event.target;
    draw({ isSending: true });
    const error = await send(new FormData(form)).then(() => null, failureText);
    showChange();
    if (!form.isConnected) return;
    if (!error) return dialog.close();
    draw({ error });
    if (!dialog.open) dialog.showModal();
  }

  render(dialog);
  draw({});
  dialog.showModal();
}

function showChange() {
  outdateReadings();
  refresh();
}

export function radio(name, value, isChosen, label, explanation) {
  const input = h("input", { type: "radio", name, value, defaultChecked: isChosen });
  return h("label.option", input, h("strong", label), explanation && h("span.muted", explanation));
}

export function textField(name, label, defaultValue, props) {
  const input = h("input", { name, autocomplete: "off", defaultValue, ...props });
  return h("label.field", label, input);
}

async function errorFrom(message) {
  try {
    const errors = (await post("/v1/messages", message)).filter((each) => each.type === "error");
    return errors.length
      ? `Nothing was changed: ${errors.map((each) => each.message).join("; ")}`
      : null;
  } catch (error) {
    return failureText(error);
  }
}

function failureText({ status, message }) {
  if ((status >= 400 && status < 500) || status === 503) return `Nothing was changed: ${message}`;
  return "No answer came, so the change may or may not have been made. Sending it again is safe.";
}
