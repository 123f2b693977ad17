// Asking the daemon: the token, the time limits, and failures in words that users can read.

/** A request that the daemon has answered with an error. */
export class Refusal extends Error {
  /**
   * @param {number} status of HTTP
   * @param {string} code as in the API
   * @param {string} message
   */
  constructor(status, code, message) {
    super(message);
    this.status = status;
    this.code = code;
  }
}

/** @param {unknown} fault */
export const reason = (fault) => (fault instanceof Error ? fault.message : String(fault));

/** @param {number} milliseconds */
export const sleep = (milliseconds) => new Promise((wake) => setTimeout(wake, milliseconds));

/** The tab's token. */
export const token = {
  get: () => sessionStorage.getItem("token") ?? "",
  set: (/** @type {string} */ text) => sessionStorage.setItem("token", text),
};

/**
 * A header takes only bytes, so the token goes as UTF-8, as from any other client.
 * @returns {Record<string, string>}
 */
function authorization() {
  const bytes = [...new TextEncoder().encode(token.get())].filter((byte) => byte >= 32 && byte !== 127);
  return bytes.length > 0 ? { Authorization: `Bearer ${bytes.map((byte) => String.fromCharCode(byte)).join("")}` } : {};
}

/**
 * @typedef {object} Request
 * @property {Record<string, string | number | boolean>} [query]
 * @property {string} [body] makes it a POST
 * @property {AbortSignal} [signal]
 * @property {number} [patience] how many milliseconds the daemon may stay silent
 * @property {() => void} [alive] is called whenever bytes arrive
 */

/**
 * Returns what read makes of a response. It rejects with a Refusal, or with an Error that says that no answer came.
 * @template T
 * @param {string} path
 * @param {Request} request
 * @param {(response: Response, alive: () => void) => Promise<T>} read
 */
export async function ask(path, { query = {}, body, signal, patience = 30_000, alive }, read) {
  const silence = new AbortController();
  let timer = setTimeout(() => silence.abort(), patience);
  const heard = () => {
    clearTimeout(timer);
    timer = setTimeout(() => silence.abort(), patience);
    alive?.();
  };
  const parameters = new URLSearchParams(Object.entries(query).map(([name, value]) => [name, String(value)]));
  const signals = AbortSignal.any(signal ? [signal, silence.signal] : [silence.signal]);
  try {
    // Without no-store, a tab would wait for another that is asking the same.
    const options = { method: body ? "POST" : "GET", body, headers: authorization(), signal: signals };
    const response = await fetch(`${path}?${parameters}`, { ...options, cache: "no-store" });
    if (response.ok) return await read(response, heard);
    const { error } = await response.json().catch(() => ({}));
    throw new Refusal(response.status, error?.code ?? "", error?.message ?? `the server answered with the status ${response.status}`);
  } catch (fault) {
    if (fault instanceof Refusal) throw fault;
    throw new Error(silence.signal.aborted ? "the daemon did not answer in time" : "the daemon does not answer", { cause: fault });
  } finally {
    clearTimeout(timer);
  }
}
