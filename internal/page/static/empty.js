// What the page shows of a space without nodes: the commands that would give it some, and the spaces that have some.

/** @import {Contact, Status} from "./sources.js" */
import { byId, counted, make, refill, say } from "./dom.js";
import { element } from "./rows.js";

/** The most other spaces that are named. */
const NAMED = 8;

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

/** @param {Status[]} spaces */
function showOthers(spaces) {
  const filled = spaces.filter(({ nodes }) => nodes > 0);
  const named = filled.slice(0, NAMED).map(({ space, nodes }) => {
    const link = element("a", { href: `#${new URLSearchParams({ space })}` }, space);
    return make("li", "", link, " ", make("span", "note", counted(nodes, "node")));
  });
  if (filled.length > NAMED) named.push(make("li", "note", `and ${filled.length - NAMED} more in the menu of spaces`));
  byId("elsewhere").hidden = filled.length === 0;
  refill(byId("other-spaces"), named);
}

/**
 * @param {string} space
 * @param {Contact | undefined} contact undefined in a saved page, and until the daemon has told
 * @param {Status[]} spaces those that the token covers
 */
export function showEmpty(space, contact, spaces) {
  byId("empty").hidden = false;
  const mayBeHidden = contact?.limited && !spaces.some((listed) => listed.space === space);
  say(byId("nothing"), `The space “${space}” has no nodes${mayBeHidden ? ", or your token does not cover it" : contact ? " yet" : ""}`);
  showOthers(spaces);
  byId("commands").hidden = !contact;
  if (!contact) return;
  byId("by-token").hidden = !contact.token;
  for (const [id, text] of Object.entries(commands(space, contact))) say(byId(id), text);
}

export function hideEmpty() {
  byId("empty").hidden = true;
}
