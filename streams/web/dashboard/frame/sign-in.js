// Asks for a token when the service wants one.

import { h } from "../browser/dom.js";
import { redraw } from "../browser/screen.js";
import { get, storedToken, switchToken } from "../data/api.js";
import { problem } from "../widgets/basics.js";

const MACHINES = {
  gateway: "a gateway's token may only send trades and try them",
  "market-data": "a price feed's token may only send prices",
};

let message = storedToken() && "The token is no longer valid.";

export function signIn() {
  return h(
    "form.sign-in",
    { onsubmit: submit },
    h("h1.brand", h("img", { src: "/dashboard/icon.svg", alt: "" }), "limitwatch"),
    h(
      "label.field",
      "Access token",
      h("input", {
        name: "token",
        type: "password",
        required: true,
        autofocus: true,
        autocomplete: "off",
      }),
    ),
    problem(message),
    h("button.primary", "Sign in"),
    h("p.note", "The token is kept in this tab only, until you close it or sign out."),
  );
}

async function submit(event) {
  event.preventDefault();
  const token = event.target.elements.token.value.trim();
  try {
    // Anything else cannot go in a header, and would look like a lost connection.
    if (!/^[!-~]+$/.test(token)) throw new Error("the token is not valid");
    const { role } = await get("/v1/whoami", {}, { token });
    if (role in MACHINES) throw new Error(MACHINES[role]);
    switchToken(token);
  } catch (error) {
    message = `Not signed in: ${error.message}`;
    redraw();
  }
}
