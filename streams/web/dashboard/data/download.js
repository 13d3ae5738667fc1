// Saves tables as CSV files. The service writes them all, so that one writer makes them safe for
// a spreadsheet. They are fetched, not linked to, because a link cannot carry the token.

import { slug } from "../text/words.js";
import { coverageOf, getFile, postForFile } from "./api.js";

const ROWS_AT_ONCE = 2000;
const LONGEST_HEADINGS_BYTES = 4096;
const LINE_FEED = 10;

export async function saveRows(title, headings, rows) {
  const parts = [];
  for (let from = 0; from === 0 || from < rows.length; from += ROWS_AT_ONCE) {
    const part = { headings: from ? [] : headings, rows: rows.slice(from, from + ROWS_AT_ONCE) };
    const { body } = await postForFile("/dashboard/csv", part);
    // Reading it as text drops the byte order mark, which belongs only at the file's start.
    parts.push(from ? await body.text() : body);
  }
  save(title, parts);
}

/** Promises the reason why the file is incomplete, if it is. */
export async function saveServed(title, path, parameters) {
  const parts = [];
  let [cursor, incomplete] = [null, null];
  do {
    const { body, headers } = await getFile(path, { ...parameters, format: "csv", cursor });
    parts.push(cursor ? await withoutHeadings(body) : body);
    const coverage = coverageOf(headers);
    cursor = coverage.next_cursor;
    incomplete ??= coverage.incomplete_because;
  } while (cursor);
  save(incomplete ? `${title} incomplete` : title, parts);
  return incomplete;
}

async function withoutHeadings(file) {
  const start = new Uint8Array(await file.slice(0, LONGEST_HEADINGS_BYTES).arrayBuffer());
  return file.slice(start.indexOf(LINE_FEED) + 1);
}

function save(title, parts) {
  const href = URL.createObjectURL(new Blob(parts, { type: "text/csv" }));
  const time = new Date().toISOString().replace(/[-:]|\.\d+/g, "");
  const download = `limitwatch-${slug(title)}-${time}.csv`;
  Object.assign(document.createElement("a"), { href, download }).click();
  // The browser reads it after the click has returned.
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
