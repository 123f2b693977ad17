// The page's start: it picks a space, wires the controls, and asks for the status.

/** @import {View} from "./address.js" */
/** @import {Contact, Status} from "./sources.js" */
import { Address } from "./address.js";
import { byId, find, offer } from "./dom.js";
import { hideEmpty, showEmpty } from "./empty.js";
import { Fetched } from "./fetched.js";
import { steer, typing } from "./input.js";
import { Inspector } from "./inspector.js";
import { Lens } from "./lens.js";
import { moveInList } from "./lists.js";
import { keepTheme, showLink, showStatus, unfold } from "./panel.js";
import { reason, Refusal, sleep } from "./requests.js";
import { Saved } from "./saved.js";
import { Scene } from "./scene.js";
import { Daemon } from "./sources.js";
import { wireTimeline } from "./timeline.js";
import { Unlock } from "./unlock.js";
import { Viewer } from "./viewer.js";

const saved = document.getElementById("saved");
const { name: savedName, color: usualColor = "", label = "" } = saved?.dataset ?? {};
const usualLabels = label !== "none";
const controls = { space: find("space", HTMLSelectElement), edges: find("edges", HTMLInputElement), labels: find("labels", HTMLInputElement) };

export const scene = new Scene();
keepTheme(() => scene.draw());
const source = saved ? await Saved.read(saved) : new Daemon();
const address = new Address(describe, restore);
const inspector = new Inspector(scene, source);
const lens = new Lens({ scene, inspector, source, changed: lensChanged });
const unlock = new Unlock(poll);

/** The spaces that the daemon last listed. */
let spaces = /** @type {Status[]} */ ([]);
/** Whether the address has named the space. Otherwise the page shows one that exists. */
let chosen = false;
/** @type {unknown} why the last status did not come */
let outage;
/** Whether a status has come since the space was opened. */
let answered = false;
/** The requests for the status are numbered, so that none overtakes a later one. */
const polls = { sent: 0, heeded: 0 };
/** @type {Contact | undefined} */
let contact;
const contactRequest = new Fetched((/** @type {Contact} */ told) => (contact = told));
/** @type {Viewer} */
let viewer;

/**
 * Returns a checkbox's word in the address.
 * @param {boolean | undefined} checked undefined if it is as usual
 */
const switchWord = (checked) => (checked === undefined ? "" : checked ? "on" : "off");

/** @param {string} word */
const switchIn = (word) => (word === "on" ? true : word === "off" ? false : undefined);

/** @returns {View} */
function describe() {
  const { color, ...choices } = lens.state;
  const { version, node } = viewer.awaited ?? { version: viewer.history.wanted, node: scene.model.ids[scene.marks.selected] ?? "" };
  const view = {
    ...choices,
    version: version > 0 ? String(version) : "",
    color: color === usualColor ? "" : color,
    node,
    labels: scene.labelled === usualLabels ? "" : switchWord(scene.labelled),
    edges: switchWord(viewer.edgesWanted),
    camera: scene.camera.describe(),
  };
  const worthNaming = chosen || Object.values(view).some((said) => said.length > 0);
  return { space: worthNaming && !saved ? viewer.space : "", ...view };
}

/** Shows what the address says. */
function restore() {
  const view = address.read();
  chosen = /^[\w-]{1,64}$/.test(view.space);
  const space = savedName ?? (chosen ? view.space : "default");
  if (space !== viewer?.space) open(space);
  show(view);
  report();
  poll();
}

/** @param {View} view of the space that is open */
function show(view) {
  lens.state = { ...view, color: view.color || usualColor };
  scene.labelled = controls.labels.checked = switchIn(view.labels) ?? usualLabels;
  viewer.edgesWanted = switchIn(view.edges);
  scene.camera.restore(view.camera);
  viewer.visit(!saved && /^\d{1,15}$/.test(view.version) ? Number(view.version) : 0, view.node);
  scene.camera.fit(scene.model);
  viewer.refresh();
}

/** @param {string} space */
function open(space) {
  document.title = `${space} · embedd`;
  answered = false;
  viewer?.close();
  viewer = new Viewer(space, { source, scene, inspector, lens, label, changed: report });
}

function lensChanged() {
  viewer.refresh();
  address.touch();
}

async function poll() {
  const mine = ++polls.sent;
  const [outcome] = await Promise.allSettled([source.spaces()]);
  if (mine < polls.heeded) return;
  polls.heeded = mine;
  outage = outcome.status === "rejected" ? outcome.reason : undefined;
  if (outcome.status === "fulfilled") {
    spaces = outcome.value;
    const names = spaces.map((s) => s.space);
    if (!chosen && names.length > 0 && !names.includes(viewer.space)) {
      const unseen = viewer.awaited && describe();
      open(names[0]);
      if (unseen) show(unseen);
    }
    answered = true;
    unlock.accepted();
    viewer.update(outcome.value.find((s) => s.space === viewer.space));
  } else if (isLocked()) {
    unlock.refused();
  }
  report();
}

function isLocked() {
  return outage instanceof Refusal && outage.status === 401;
}

/** Shows how the daemon and the space are doing. */
function report() {
  const { space, status, history, mirror, fault } = viewer;
  const empty = answered && !status?.nodes && history.shown === 0;
  offer(controls.space, [...new Set([...spaces.map((s) => s.space), space])].map((name) => [name, name]), space);
  showStatus(status, saved ? undefined : history);
  if (empty && source instanceof Daemon) contactRequest.want("contact", Number(outage !== undefined), () => source.contact());
  if (empty) showEmpty(space, contact, spaces);
  else hideEmpty();
  scene.enabled = !empty && mirror.arrived;

  if (isLocked()) showLink("needs a token", "lost", "");
  else if (outage) showLink("reconnecting…", "lost", `${mirror.arrived ? "The map is not being updated" : `“${space}” cannot be shown`}: ${reason(outage)}.`);
  else if (mirror.fault) showLink("not updating", "lost", fault);
  else if (!empty && !mirror.arrived) showLink("loading…", "waiting", "Loading the map…");
  else if (saved) showLink("saved", "good", "");
  else showLink(history.shown > 0 ? "history" : "live", "good", fault);
  address.touch();
}

function fit() {
  if (!scene.enabled) return;
  scene.camera.following = true;
  scene.camera.fit(scene.model);
  scene.draw();
  address.touch();
}

/**
 * Undoes one thing, the nearest at hand first. With nothing to undo, it takes the keyboard to the map.
 * @param {EventTarget | null} focused
 */
function escape(focused) {
  inspector.hover(-1, 0, 0);
  const field = focused instanceof HTMLInputElement && focused.type === "search" ? focused : undefined;
  if (field?.value) Object.assign(field, { value: "" }).dispatchEvent(new Event("input"));
  else if (field) scene.canvas.focus();
  else if (byId("more").ariaExpanded === "true" && byId("more").checkVisibility()) unfold(false);
  else if (inspector.isOpen) inspector.close();
  else if (scene.tools.chosen !== "pan") scene.tools.choose("pan");
  else if (!lens.undo()) scene.canvas.focus();
  if (!document.activeElement?.checkVisibility()) scene.canvas.focus();
}

steer(scene, inspector);
wireTimeline(() => viewer.history);
scene.camera.onMove = () => address.touch();
inspector.asStep = (go) => address.step(go);
inspector.onCluster = (id) => lens.selectCluster(id);
inspector.onSelect = () => {
  if (scene.marks.selected >= 0) unfold(false);
  address.touch();
};
if (source instanceof Daemon) source.withRight = (write, signal) => unlock.toWrite(write, signal);
byId("history").hidden = saved !== null;
controls.space.disabled = saved !== null;
byId("fit").addEventListener("click", fit);
byId("more").addEventListener("click", () => unfold(byId("more").ariaExpanded !== "true"));
// On a phone, what a line of the panel selects needs the room.
byId("folded").addEventListener("click", (e) => e.target instanceof Element && e.target.closest("button.line") && unfold(false), true);
// On a phone a node's card hides the results, so it gives way to a search.
for (const use of ["click", "input"]) byId("search").addEventListener(use, () => byId("more").checkVisibility() && inspector.select(-1));
byId("skip").addEventListener("click", () => (inspector.isOpen ? inspector.focus() : scene.canvas.focus()));
controls.space.addEventListener("change", () => address.open(controls.space.value));
controls.labels.addEventListener("change", () => {
  scene.labelled = controls.labels.checked;
  scene.draw();
  address.touch();
});
controls.edges.addEventListener("change", () => {
  viewer.edgesWanted = controls.edges.checked;
  lensChanged();
});
document.addEventListener("visibilitychange", () => document.hidden || poll());
addEventListener("keydown", moveInList);
addEventListener("keydown", (e) => {
  const action = {
    "/": () => lens.focusSearch(),
    f: fit,
    i: () => inspector.focus(),
    "[": () => viewer.history.go("older"),
    "]": () => viewer.history.go("newer"),
    Escape: () => e.repeat || escape(e.target),
  }[e.key];
  const sliding = e.target === byId("slider") && !e.ctrlKey && !e.metaKey;
  if (!action || e.defaultPrevented || e.isComposing || (typing(e) && !sliding && e.key !== "Escape")) return;
  e.preventDefault();
  action();
});

async function keepPolling() {
  for (;;) {
    await sleep(document.hidden ? 1000 : 400);
    await poll();
  }
}

restore();
keepPolling();
