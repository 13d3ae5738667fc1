// Looks names up while they are typed.

import { redraw } from "../browser/screen.js";
import { get } from "./api.js";

const TYPING_PAUSE_MS = 150;
export const MOST_MATCHES = 20;

export class Lookup {
  /** Null until the latest text has been answered. */
  matches = null;
  failure = null;
  #request = null;

  /** Resolves to whether this is still the latest text. */
  async find(text, participant) {
    this.#request?.abort();
    const { signal } = (this.#request = new AbortController());
    this.matches = this.failure = null;
    await new Promise((resolve) => setTimeout(resolve, TYPING_PAUSE_MS));
    if (!text || signal.aborted) return false;
    const news = await get(
      "/v1/search",
      { q: text, participant, limit: MOST_MATCHES },
      { signal },
    ).then(
      (matches) => ({ matches }),
      (failure) => ({ failure }),
    );
    if (signal.aborted) return false;
    Object.assign(this, news);
    redraw();
    return true;
  }
}
