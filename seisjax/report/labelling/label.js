// The labelling page. Text from the server goes in as textContent, never as HTML.

import { drawPanel, timeAt } from "./plot.js";

const session = crypto.randomUUID();
const labelOfKey = new Map();
const element = (id) => document.getElementById(id);
let item = null;
let zoom = null;
let showPrediction = false;

function post(action, fields = {}) {
  return fetch(`/api/${action}`, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify({ session, ...fields }),
    keepalive: action === "release",
  });
}

// One request at a time: a key pressed meanwhile would label an item not yet seen.
async function send(action, fields) {
  if (document.body.ariaBusy === "true") return;
  document.body.ariaBusy = "true";
  try {
    const response = await post(action, fields);
    const state = await response.json();
    if (!response.ok) throw new Error(state.error);
    if (action === "start") setUp(state);
    show(state);
  } catch (error) {
    const cause = error instanceof TypeError ? "Is seisjax label still running?" : error.message;
    say(`Not confirmed. ${cause}`, true);
  } finally {
    document.body.ariaBusy = "false";
  }
}

function say(text, failed = false) {
  element("message").textContent = text;
  element("message").classList.toggle("failed", failed);
}

function setUp(state) {
  showPrediction = state.show_prediction;
  for (const [key, label] of state.keys) {
    labelOfKey.set(key, label);
    const button = document.createElement("button");
    const hint = document.createElement("kbd");
    hint.textContent = key;
    button.append(hint, ` ${label}`);
    button.onclick = () => answer(label);
    element("labels").append(button);
  }
  state.message = `Labelling as ${state.labeller}.`;
}

function show(state) {
  item = state.item;
  zoom = null;
  element("title").textContent = item?.title ?? "Everything is labelled.";
  element("details").textContent = item?.details ?? "";
  element("time-axis").textContent = item?.time_axis ?? "";
  element("progress").textContent = `${state.labelled} of ${state.total} labelled`;
  element("panels").replaceChildren(...(item?.panels ?? []).map(newCanvas));
  say(state.message);
  draw();
}

function newCanvas(panel) {
  const canvas = document.createElement("canvas");
  canvas.role = "img";
  canvas.ariaLabel = panel.title;
  canvas.onpointerdown = (down) => {
    canvas.setPointerCapture(down.pointerId);
    canvas.onpointerup = (up) => {
      const ends = [down, up].map((event) => timeAt(canvas, event.offsetX, timeRange()));
      const wideEnough = Math.abs(ends[1] - ends[0]) > 4 * panel.interval_s;
      const dragged = Math.abs(up.offsetX - down.offsetX) > 4;
      if (!dragged) zoom = null;
      else if (wideEnough) zoom = ends.sort((a, b) => a - b);
      draw();
    };
  };
  return canvas;
}

function timeRange() {
  const ends = item.panels.map((panel) => panel.start_s + panel.samples.length * panel.interval_s);
  return zoom ?? [Math.min(...item.panels.map((panel) => panel.start_s)), Math.max(...ends)];
}

function draw() {
  element("prediction").hidden = !(item && showPrediction);
  element("prediction").textContent = item && showPrediction ? `Model: ${item.prediction}` : "";
  item?.panels.forEach((panel, n) => drawPanel(element("panels").children[n], panel, timeRange()));
}

function answer(label) {
  if (item) send("label", { key: item.key, label });
}

function togglePrediction() {
  showPrediction = !showPrediction;
  draw();
}

element("undo").onclick = () => send("undo");
element("toggle").onclick = togglePrediction;
window.addEventListener("resize", draw);
window.addEventListener("pagehide", () => post("release").catch(() => {}));
window.addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase();
  const modified = event.ctrlKey || event.metaKey || event.altKey;
  if (event.repeat || (modified && key !== "z")) return;
  if (key === "z" || key === "backspace") send("undo");
  else if (key === "p") togglePrediction();
  else if (labelOfKey.has(key)) answer(labelOfKey.get(key));
  else return;
  event.preventDefault();
});
send("start");
