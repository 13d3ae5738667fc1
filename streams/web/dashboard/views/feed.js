// The feed as a page of its own, for screens that have no room for it beside the others.

import { h } from "../browser/dom.js";

export function draw() {
  return h("h1.unseen", "Feed");
}
