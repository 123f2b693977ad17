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

/** The milliseconds before a request that has failed is sent again. */
export const RETRY = 1000;

/**
 * Reports whether the daemon has refused a request with a code of the API.
 * @param {unknown} fault
 * @param {string} code
 * @returns {fault is Refusal}
 */
export const refusedAs = (fault, code) => fault instanceof Refusal && fault.code === code;

/**
 * Repeats a request while the daemon is away or busy. It rejects with any other failure, and after the signal.
 * @template T
 * @param {() => Promise<T>} request
 * @param {AbortSignal} signal
 * @param {(why: string) => void} waiting is told why the request is still to be repeated, and "" once it is not
 */
export async function persist(request, signal, waiting) {
  try {
    for (;;) {
      try {
        return await request();
      } catch (fault) {
        const lasting = fault instanceof Refusal && fault.status < 500 && fault.code !== "overloaded";
        if (lasting || signal.aborted) throw fault;
        waiting(reason(fault));
      }
      await sleep(RETRY);
      signal.throwIfAborted();
    }
  } finally {
    if (!signal.aborted) waiting("");
  }
}

/** The tab's tokens. One that was entered for writing serves only that, since it may cover fewer spaces. */
export const tokens = {
  get reading() {
    return sessionStorage.getItem("token") ?? "";
  },
  set reading(text) {
    sessionStorage.setItem("token", text);
    sessionStorage.removeItem("token for writing");
  },
  get writing() {
    return sessionStorage.getItem("token for writing") ?? this.reading;
  },
  set writing(text) {
    sessionStorage.setItem("token for writing", text);
  },
};

/**
 * A header takes only bytes, so the token goes as UTF-8, as from any other client.
 * @param {string} token
 * @returns {Record<string, string>}
 */
function authorization(token) {
  const bytes = [...new TextEncoder().encode(token)].filter((byte) => byte >= 32 && byte !== 127);
  return bytes.length > 0 ? { Authorization: `Bearer ${bytes.map((byte) => String.fromCharCode(byte)).join("")}` } : {};
}

/**
 * @typedef {object} Request
 * @property {Record<string, string | number | boolean>} [query]
 * @property {string} [body] makes it a POST
 * @property {string} [token] by default the one for reading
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
export async function ask(path, { query = {}, body, token = tokens.reading, signal, patience = 30_000, alive }, read) {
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
    const options = { method: body ? "POST" : "GET", body, headers: authorization(token), signal: signals };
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
