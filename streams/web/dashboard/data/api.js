// Calls the service.

const TOKEN_KEY = "limitwatch.token";
const READ_TIMEOUT_MS = 10_000;
// Longer than the service's own timeout, whose answer says more.
const SLOW_TIMEOUT_MS = 30_000;
const FILE_TIMEOUT_MS = 120_000;
const LARGEST_PAGE = 1000;

/** `status` is 0 if no answer came. */
export class ApiError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }

  /** The request was at fault, not the connection, the service, the token or its share. */
  get isRefusal() {
    return this.status >= 400 && this.status < 500 && ![401, 429].includes(this.status);
  }
}

export function storedToken() {
  return sessionStorage.getItem(TOKEN_KEY);
}

/** Reloads, so that nothing read with one token is left for the next. */
export function switchToken(token) {
  if (token) sessionStorage.setItem(TOKEN_KEY, token);
  else sessionStorage.removeItem(TOKEN_KEY);
  location.reload();
}

/** The path of a participant, or of something under it. */
export function participantPath(...names) {
  if (names.some((name) => name === "." || name === "..")) {
    // Browsers resolve these even when encoded, and would ask for something else.
    throw new ApiError(400, "A browser cannot ask for a name that is only one or two dots.");
  }
  return `/v1/participants/${names.map(encodeURIComponent).join("/")}`;
}

export function queryString(parameters) {
  const given = Object.entries(parameters).filter(([, value]) => value != null && value !== "");
  return given.length ? `?${new URLSearchParams(given)}` : "";
}

export async function get(path, parameters = {}, options = {}) {
  return (await getWithHeaders(path, parameters, options)).body;
}

/** Promises {body, headers}. */
export function getWithHeaders(path, parameters, options = {}) {
  return call(path + queryString(parameters), READ_TIMEOUT_MS, options);
}

/** Every row of a paged list, which has them under `field`. */
export async function getEvery(path, field, parameters) {
  const rows = [];
  for (let offset = 0; offset !== null;) {
    const answer = await get(path, { ...parameters, offset, limit: LARGEST_PAGE });
    rows.push(...answer[field]);
    offset = answer.page.next_offset;
  }
  return rows;
}

/** A read that the service may take long over. */
export async function calculate(path, parameters = {}) {
  return (await call(path + queryString(parameters), SLOW_TIMEOUT_MS, {})).body;
}

export async function post(path, body) {
  return (await call(path, SLOW_TIMEOUT_MS, posting(body))).body;
}

/** These two promise {body, headers}, with the body as a Blob. */
export function getFile(path, parameters) {
  return call(path + queryString(parameters), FILE_TIMEOUT_MS, { isFile: true });
}

export function postForFile(path, body) {
  return call(path, FILE_TIMEOUT_MS, { ...posting(body), isFile: true });
}

/** What the headers of an answer from the history say, under the names that its JSON has. */
export function coverageOf(headers) {
  const complete = headers.get("Limitwatch-Complete") !== "false";
  const cause = headers.get("Limitwatch-Incomplete-Because") ?? "The service gave no reason.";
  return {
    complete,
    incomplete_because: complete ? null : cause,
    next_cursor: headers.get("Limitwatch-Next-Cursor"),
  };
}

function posting(body) {
  return { method: "POST", body: JSON.stringify(body) };
}

async function call(url, timeoutMs, { token = storedToken(), signal, isFile, ...options }) {
  const headers = { "Content-Type": "application/json" };
  if (token) headers.Authorization = `Bearer ${token}`;
  const deadline = AbortSignal.timeout(timeoutMs);
  let response, body;
  try {
    signal = signal ? AbortSignal.any([signal, deadline]) : deadline;
    response = await fetch(url, { ...options, headers, signal });
    body = await (isFile && response.ok ? response.blob() : response.json());
  } catch {
    if (deadline.aborted) throw new ApiError(0, `No answer came in ${timeoutMs / 1000} s.`);
    if (!response || response.ok) throw new ApiError(0, "The service cannot be reached.");
  }
  if (response.ok) return { body, headers: response.headers };
  throw new ApiError(response.status, body?.message ?? `HTTP status ${response.status}.`);
}
