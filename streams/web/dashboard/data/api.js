// Calls the service.

const TOKEN_KEY = "limitwatch.token";
const READ_TIMEOUT_MS = 10_000;
// Longer than the service's own timeout, whose answer says more.
const SLOW_TIMEOUT_MS = 30_000;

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

export function get(path, parameters = {}, options = {}) {
  return call(path + queryString(parameters), READ_TIMEOUT_MS, options);
}

/** A read that the service may take long over. */
export function calculate(path) {
  return call(path, SLOW_TIMEOUT_MS, {});
}

export function post(path, body) {
  return call(path, SLOW_TIMEOUT_MS, { method: "POST", body: JSON.stringify(body) });
}

async function call(url, timeoutMs, { token = storedToken(), signal, ...options }) {
  const headers = { "Content-Type": "application/json" };
  if (token) headers.Authorization = `Bearer ${token}`;
  const deadline = AbortSignal.timeout(timeoutMs);
  let response, answer;
  try {
    signal = signal ? AbortSignal.any([signal, deadline]) : deadline;
    response = await fetch(url, { ...options, headers, signal });
    answer = await response.json();
  } catch {
    if (deadline.aborted) throw new ApiError(0, `No answer came in ${timeoutMs / 1000} s.`);
    if (!response || response.ok) throw new ApiError(0, "The service cannot be reached.");
  }
  if (response.ok) return answer;
  throw new ApiError(response.status, answer?.message ?? `HTTP status ${response.status}.`);
}
