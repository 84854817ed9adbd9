// The labelling page. Text from the server goes in as textContent, never as HTML.

import { newPicker } from "./picking.js";
import { drawPanel, secondsPerPixel, timeAt } from "./plot.js";

const session = crypto.randomUUID();
const actionOfKey = new Map();
const element = (id) => document.getElementById(id);
let item = null;
let zoom = null;
let showPrediction = false;
let showRaw = false;
let picker = null;
let edits = Promise.resolve();

function post(action, fields = {}) {
  return fetch(`/api/${action}`, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify({ session, ...fields }),
    keepalive: action === "release",
  });
}

async function request(action, fields, use) {
  try {
    const response = await post(action, fields);
    const state = await response.json();
    if (!response.ok) throw new Error(state.error);
    use(state);
    return true;
  } catch (error) {
    const cause = error instanceof TypeError ? "Is seisjax label still running?" : error.message;
    say(`Not confirmed. ${cause}`, true);
    picker?.stored(null);
    draw();
    return false;
  }
}

// One request at a time: a key pressed meanwhile would label an item not yet seen.
async function send(action, fields) {
  if (document.body.ariaBusy === "true") return;
  document.body.ariaBusy = "true";
  // If a pick was not saved, the page stays on its record.
  const failed = (await edits) === false;
  edits = Promise.resolve();
  element("panels").ariaBusy = "false";
  if (!failed) {
    await request(action, fields, (state) => {
      if (action === "start") setUp(state);
      show(state);
    });
  }
  document.body.ariaBusy = "false";
}

// Edits wait their turn, so that none is lost to quick fingers. `fieldsOf` is called only then.
function edit(fieldsOf) {
  if (!item || document.body.ariaBusy === "true") return;
  element("panels").ariaBusy = "true";
  const last = edits.then((earlier) => {
    const fields = fieldsOf();
    if (!fields) return earlier;
    return request("pick", { key: item.key, ...fields }, (state) => {
      item.picks = state.picks;
      picker.stored(state.selected);
      say(state.message);
      draw();
    });
  });
  edits = last;
  last.then(() => (element("panels").ariaBusy = String(edits !== last)));
}

function say(text, failed = false) {
  element("message").textContent = text;
  element("message").classList.toggle("failed", failed);
}

function addButton(key, text, action) {
  const button = document.createElement("button");
  const hint = document.createElement("kbd");
  hint.textContent = key;
  button.append(hint, ` ${text}`);
  button.onclick = action;
  element("labels").append(button);
  actionOfKey.set(key, action);
}

function setUp(state) {
  showPrediction = state.show_prediction;
  if (state.picking) setUpPicking();
  else actionOfKey.set("p", togglePrediction);
  for (const [key, label] of state.keys) addButton(key, label, () => answer(label));
  state.message = `Labelling as ${state.labeller}.`;
}

function setUpPicking() {
  picker = newPicker({ item: () => item, draw, say, edit });
  for (const button of picker.buttons) addButton(...button);
  for (const [key, action] of picker.keys) actionOfKey.set(key, action);
  addButton("f", "filter", () => {
    showRaw = !showRaw;
    draw();
  });
  actionOfKey.set("m", togglePrediction);
  element("toggle").firstChild.textContent = "m";
  element("hint").textContent =
    "Point and press p or s. Drag a pick, or use ← →, to move it. " +
    "Drag elsewhere to zoom; click to zoom out.";
}

function show(state) {
  if (state.item?.key !== item?.key) zoom = null;
  item = state.item;
  picker?.stored(null);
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
  const at = (event) => ({
    seconds: timeAt(canvas, event.offsetX, timeRange()),
    secondsPerPixel: secondsPerPixel(canvas, timeRange()),
  });
  canvas.onpointermove = (move) => canvas.classList.toggle("grab", !!picker?.hover(at(move)));
  canvas.onpointerleave = () => picker?.hover(null);
  canvas.onpointerdown = (down) => {
    canvas.setPointerCapture(down.pointerId);
    const isForPick = picker?.press(at(down));
    canvas.onpointerup = (up) => {
      canvas.onpointerup = null;
      if (isForPick) return picker.release(at(up), Math.abs(up.offsetX - down.offsetX) > 1);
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
  if (!item) return;
  const lines = picker?.lines(showPrediction);
  (showRaw ? item.raw_panels : item.panels).forEach((panel, n) =>
    drawPanel(element("panels").children[n], panel, timeRange(), lines),
  );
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
  if ((event.repeat && !key.startsWith("arrow")) || (modified && key !== "z")) return;
  if (key === "z" || key === "backspace") send("undo");
  else if (actionOfKey.has(key)) actionOfKey.get(key)();
  else return;
  event.preventDefault();
});
document.querySelector("h1").id = "title";
send("start");
