// The page's start: it picks a space and wires the controls. The address keeps the choices.

import { byId, find, offer } from "./dom.js";
import { steer, typing } from "./input.js";
import { Inspector } from "./inspector.js";
import { Lens } from "./lens.js";
import { keepTheme, showLink, showStatus } from "./panel.js";
import { Scene } from "./scene.js";
import { Daemon, Locked, Saved } from "./sources.js";
import { sleep, Viewer } from "./viewer.js";

const saved = document.getElementById("saved");
export const scene = new Scene();
keepTheme(() => scene.draw());
const source = saved ? await Saved.read(saved) : new Daemon();
/** @type {Inspector} */
const inspector = new Inspector(scene, (id) => source.around(viewer.space, id, viewer.version));
const lens = new Lens({ scene, inspector, source, changed: () => viewer.refresh() });
const controls = {
  space: find("space", HTMLSelectElement),
  edges: find("edges", HTMLInputElement),
  labels: find("labels", HTMLInputElement),
};

const address = () => new URLSearchParams(location.hash.slice(1));
const chosenSpace = () => saved?.dataset.name ?? address().get("space")?.match(/^[\w-]{1,64}$/)?.[0];

/** @param {string} space */
function view(space) {
  document.title = `${space} · embedd`;
  lens.state = { color: address().get("color") ?? saved?.dataset.color ?? "", search: "", filter: "" };
  return new Viewer(space, { source, scene, inspector, lens });
}

let viewer = view(chosenSpace() ?? "default");

async function poll() {
  try {
    const all = await source.spaces();
    const names = all.map((s) => s.space);
    const space = chosenSpace() ?? (names.includes(viewer.space) || names.length === 0 ? viewer.space : names[0]);
    if (space !== viewer.space) {
      viewer.close();
      viewer = view(space);
    }
    const status = all.find((s) => s.space === space);
    offer(controls.space, [...new Set([...names, space])].map((name) => [name, name]), space);
    showStatus(status, viewer.kept[0], !saved);
    showLink(saved ? "saved" : "live");
    byId("unlock").hidden = true;
    await viewer.update(status);
  } catch (fault) {
    showLink(fault instanceof Locked ? "needs a token" : "reconnecting…");
    if (fault instanceof Locked) byId("unlock").hidden = false;
  }
}

/** @param {"older" | "newer" | "live"} way */
const step = (way) => viewer.step(way).catch(() => {}); // the snapshot may no longer be kept

function fit() {
  scene.camera.following = true;
  scene.camera.fit(scene.model);
  scene.draw();
}

function clear() {
  lens.clear();
  inspector.select(-1);
  viewer.restyle();
  scene.canvas.focus();
}

steer(scene, inspector);
byId("history").hidden = saved !== null;
byId("token").addEventListener("change", () => sessionStorage.setItem("token", find("token", HTMLInputElement).value.trim()));
byId("fit").addEventListener("click", fit);
for (const way of /** @type {const} */ (["older", "newer", "live"])) byId(way).addEventListener("click", () => step(way));
controls.space.addEventListener("change", () => (location.hash = String(new URLSearchParams({ space: controls.space.value }))));
controls.labels.addEventListener("change", () => {
  scene.labelled = controls.labels.checked;
  scene.draw();
});
controls.edges.addEventListener("change", () => {
  viewer.edgesWanted = controls.edges.checked;
  viewer.refresh();
});
addEventListener("hashchange", () => {
  lens.state = { ...lens.state, color: address().get("color") ?? "" };
  viewer.refresh();
  poll();
});
addEventListener("keydown", (e) => {
  const action = { "/": () => lens.focusSearch(), f: fit, "[": () => step("older"), "]": () => step("newer"), Escape: clear }[e.key];
  if (!action || (typing(e) && e.key !== "Escape")) return;
  e.preventDefault();
  action();
});

async function keepPolling() {
  for (;;) {
    await poll();
    await sleep(document.hidden ? 5000 : 400);
  }
}

keepPolling();
