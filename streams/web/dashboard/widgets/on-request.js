// A calculation that runs when asked for, and not in every round.

import { redraw } from "../browser/screen.js";
import { clock } from "../text/format.js";
import { badge } from "./basics.js";

export class OnRequest {
  isBusy = false;
  error = null;
  result = null;
  #time = null;
  #asked = null;

  /** `calculate` gets a copy of `form`, which the user may go on changing. */
  async run(calculate, form = null) {
    if (this.isBusy) return;
    const asked = JSON.stringify(form);
    [this.isBusy, this.error] = [true, null];
    redraw();
    try {
      this.result = await calculate(JSON.parse(asked));
      [this.#time, this.#asked] = [Date.now(), asked];
    } catch (error) {
      [this.result, this.error] = [null, error];
    }
    this.isBusy = false;
    redraw();
  }

  clear() {
    this.result = this.error = null;
  }

  /** Says how far the result still holds. */
  age(form = null) {
    return this.#asked === JSON.stringify(form)
      ? `As at ${clock(this.#time)}`
      : badge("warning", "The form has changed: run it again");
  }
}
