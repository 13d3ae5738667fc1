// Reads that must not hold up a round, nor fail it: the ranking and the kill switch have to work
// while the history is slow or broken.

import { redraw } from "../browser/screen.js";

// A new page waits this long for them, so that it seldom appears in two steps.
const PATIENCE_MS = 700;

let changesMade = 0;

/** After a change, what was read before is read again at once. */
export function outdateReadings() {
  changesMade += 1;
}

export class Background {
  #reading = null;
  #pauseMs;
  #isFinal;

  /** A reading for which `isFinal` holds is not taken again. */
  constructor(pauseMs, isFinal = () => false) {
    [this.#pauseMs, this.#isFinal] = [pauseMs, isFinal];
  }

  /** Promises {value, error, time}, which is filled in whenever `ask(...question)` answers. */
  async read(ask, ...question) {
    const key = JSON.stringify(question);
    if (this.#reading?.key !== key) this.#reading = { key, value: null, error: null, time: null };
    const reading = this.#reading;
    if (!reading.isBusy && this.#isDue(reading)) {
      const answered = take(reading, () => ask(...question));
      if (!reading.time) await Promise.race([answered, pause(PATIENCE_MS)]);
    }
    return reading;
  }

  forget() {
    this.#reading = null;
  }

  #isDue(reading) {
    if (!reading.time) return true;
    const isOld = Date.now() - reading.time >= this.#pauseMs || reading.changesMade < changesMade;
    return isOld && !this.#isFinal(reading);
  }
}

async function take(reading, ask) {
  Object.assign(reading, { isBusy: true, changesMade });
  try {
    [reading.value, reading.error] = [await ask(), null];
  } catch (error) {
    [reading.value, reading.error] = [null, error];
  }
  Object.assign(reading, { isBusy: false, time: Date.now() });
  redraw();
}

function pause(ms) {
  return new Promise((resolve) => setTimeout(resolve, ms));
}
