// Looks something up while it is typed.

import { redraw } from "../browser/screen.js";
import { get } from "./api.js";

const TYPING_PAUSE_MS = 150;
export const MOST_MATCHES = 20;
const MOST_DECISIONS = 5;

/** Participants and accounts whose names contain the text. */
export function nameLookup() {
  return new Lookup("/v1/search", (q, participant) => ({ q, participant, limit: MOST_MATCHES }));
}

/** The latest decisions with the text as their id. */
export function decisionLookup() {
  return new Lookup("/v1/decisions", (id) => ({ id, limit: MOST_DECISIONS }));
}

class Lookup {
  /** Null until the latest text has been answered. */
  answer = null;
  failure = null;
  #request = null;
  #path;
  #parameters;

  constructor(path, parameters) {
    [this.#path, this.#parameters] = [path, parameters];
  }

  /** Resolves to whether this is still the latest text. */
  async find(text, participant) {
    this.#request?.abort();
    const { signal } = (this.#request = new AbortController());
    this.answer = this.failure = null;
    await new Promise((resolve) => setTimeout(resolve, TYPING_PAUSE_MS));
    if (!text || signal.aborted) return false;
    const news = await get(this.#path, this.#parameters(text, participant), { signal }).then(
      (answer) => ({ answer }),
      (failure) => ({ failure }),
    );
    if (signal.aborted) return false;
    Object.assign(this, news);
    redraw();
    return true;
  }
}
