// What stands in for a table whose rows are read in the background.

import { incompleteness, problem } from "./basics.js";

/** The `above` and `empty` of its panel. `consequence` says what an incomplete answer may lack. */
export function readingState({ value, error }, empty, consequence) {
  return {
    above: error
      ? problem(`Cannot be shown: ${error.message}`)
      : incompleteness(value, consequence),
    empty: value ? empty : !error && "Loading…",
  };
}
