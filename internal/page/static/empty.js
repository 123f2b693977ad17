// What the page shows of a space without nodes: the commands that would give it some.

/** @import {Contact} from "./sources.js" */
import { byId, say } from "./dom.js";

/**
 * Quotes a word for a shell, if it needs that.
 * @param {string} word
 */
const quoted = (word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`);

/**
 * A server that listens on all addresses is reached under the page's own host.
 * @param {string} server
 */
const reachable = (server) => server.replace(/\/\/(0\.0\.0\.0|\[::\])?:(?=\d+$)/, `//${location.hostname}:`);

/**
 * @param {string} space
 * @param {Contact} contact
 */
function commands(space, { server, prefix, domain, token }) {
  const load = ["embedd load edges.csv --server", quoted(reachable(server))];
  if (space !== "default") load.push("--space", space);
  if (prefix !== "embedd") load.push("--prefix", quoted(prefix));
  if (domain !== "") load.push("--nats-domain", quoted(domain));
  if (token) load.push('--token "$EMBEDD_TOKEN"');
  const curl = [`curl ${quoted(new URL(`v1/spaces/${space}/events`, location.href).href)}`];
  if (token) curl.push('-H "Authorization: Bearer $EMBEDD_TOKEN"');
  curl.push(`-d '{"op":"edge","source":"ada","target":"bob"}'`);
  return { "by-file": load.join(" "), "by-curl": curl.join(" \\\n  ") };
}

/**
 * @param {string} space
 * @param {Contact | undefined} contact undefined in a saved page, and until the daemon has told
 */
export function showEmpty(space, contact) {
  byId("empty").hidden = false;
  say(byId("nothing"), `The space “${space}” has no nodes${contact ? " yet" : ""}`);
  byId("commands").hidden = !contact;
  if (!contact) return;
  byId("by-token").hidden = !contact.token;
  for (const [id, text] of Object.entries(commands(space, contact))) say(byId(id), text);
}

export function hideEmpty() {
  byId("empty").hidden = true;
}
