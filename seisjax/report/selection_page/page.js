// The controls, and what they choose to draw.
const PAGE_SIZE = 40;
const FILTERS = {
  scored: (t) => t.score !== null,
  accepted: (t) => t.accepted,
  rejected: (t) => t.score !== null && !t.accepted,
  review: (t) => t.review,
  overruled: isOverruled,
  unscored: (t) => t.score === null,
  all: () => true,
};

const data = JSON.parse(byId("data").textContent);
const points = (text) => new Int16Array(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
const coasts = { world: points(data.world), near: points(data.near) };
const traces = data.events.flatMap(({ about, bands, sketches, ...columns }, eventIndex) => {
  const bytes = atob(sketches);
  let end = 0;
  return columns.trace_id.map((id, i) => {
    const length = columns.sketch_lengths[i];
    const trace = { event: about, eventIndex, bytes, offset: end, length };
    trace.sensor = id.endsWith(".") ? id : id.slice(0, -1);
    for (const name in columns) trace[name] = columns[name][i];
    end += length;
    return trace;
  });
});
let pageNumber = 0;

function element(tag, text, className) {
  return Object.assign(document.createElement(tag), { textContent: text, className: className ?? "" });
}

function traceRow(trace) {
  const name = element("div", "");
  const distance = trace.distance_deg === null ? "" : `${trace.distance_deg}°, `;
  name.append(element("b", trace.trace_id), element("small", distance + trace.event.event));
  const verdict = element("div", "");
  const model = trace.modelAccepted ? `accepted (score ${trace.score.toFixed(3)})` : trace.reason;
  const text = isOverruled(trace) ? `${trace.accepted ? "kept" : "rejected"} by you; the model: ${model}` : model;
  verdict.append(
    element("span", text + (trace.review ? ", worth a look" : ""), trace.accepted ? "accepted" : "rejected"),
    element("small", trace.notes),
  );
  const row = element("div", "", isOverruled(trace) ? "trace overruled" : "trace");
  row.append(name, element("canvas", ""), verdict);
  if (trace.score !== null) {
    const button = row.appendChild(element("button", trace.accepted ? "Reject" : "Keep"));
    button.onclick = () => {
      overrule(trace, traces);
      draw();
    };
  }
  return row;
}

function drawTraces(chosen) {
  const sign = byId("best-first").checked ? -1 : 1;
  const ordered = chosen.toSorted((a, b) => sign * ((a.score ?? -1e30) - (b.score ?? -1e30)));
  pageNumber = Math.max(0, Math.min(pageNumber, Math.ceil(ordered.length / PAGE_SIZE) - 1));
  const first = pageNumber * PAGE_SIZE;
  const shown = ordered.slice(first, first + PAGE_SIZE);
  byId("place").textContent = `${shown.length ? first + 1 : 0}–${first + shown.length} of ${ordered.length}`;
  byId("previous").disabled = !pageNumber;
  byId("next").disabled = first + PAGE_SIZE >= ordered.length;
  byId("traces").replaceChildren(...shown.map(traceRow));
  byId("traces").querySelectorAll("canvas").forEach((canvas, i) => shown[i].length && drawWindow(canvas, shown[i]));
}

function grouped(list, keyOfTrace) {
  const groups = new Map();
  for (const t of list) (groups.get(keyOfTrace(t)) ?? groups.set(keyOfTrace(t), []).get(keyOfTrace(t))).push(t);
  return [...groups.values()];
}

// The sensors around one event, or the events around one sensor.
function drawPlaces(inView, event) {
  const sensors = grouped(inView, (t) => t.sensor).map((group) => ({ ...group[0], name: group[0].sensor, traces: group }));
  if (event || sensors.length !== 1) {
    return drawMap(event?.about, sensors, false, coasts, (place) => choose({ sensor: place.name }));
  }
  const events = grouped(inView, (t) => t.eventIndex).map((group) => (
    { ...group[0].event, name: group[0].event.event, index: group[0].eventIndex, traces: group }));
  drawMap(sensors[0], events, true, coasts, (place) => choose({ event: place.index }));
}

function describe(event, waveClass) {
  if (!event) return `${data.events.length} events.`;
  const { description, event_notes: notes } = event.about;
  const periods = event.bands[waveClass]?.toReversed().map((hz) => +(1 / hz).toPrecision(3));
  const band = periods ? `Periods of ${periods[0]} to ${periods[1]} s` : "This class does not fit the event";
  return [description, band, notes].filter(Boolean).join(". ") + ".";
}

function draw() {
  const [eventIndex, sensor, waveClass] = ["event", "sensor", "class"].map((id) => byId(id).value);
  const [event, threshold] = [data.events[eventIndex], data.thresholds[waveClass]];
  const text = byId("search").value.trim().toUpperCase();
  const inView = traces.filter((t) => t.wave_class === waveClass && (!event || t.eventIndex === +eventIndex) &&
    (sensor === "all" || t.sensor === sensor) && t.trace_id.toUpperCase().includes(text));
  const chosen = inView.filter(FILTERS[byId("show").value]);
  byId("about").textContent = describe(event, waveClass);
  byId("changes").textContent = `${traces.filter(isOverruled).length} overruled.`;
  byId("through-time").hidden = Boolean(event);
  drawSection(chosen);
  drawPlaces(inView, event);
  drawHistogram(inView.filter(FILTERS.scored), threshold);
  if (!event) drawHistory(inView.filter(FILTERS.scored), threshold);
  drawTraces(chosen);
}

function choose(values) {
  for (const [id, value] of Object.entries(values)) byId(id).value = value;
  pageNumber = 0;
  draw();
}

function start() {
  restoreVerdicts(traces);
  const sensors = [...new Set(traces.map((t) => t.sensor))].sort();
  const allEvents = data.events.length === 1 ? 0 : "all";
  const fill = (id, names, values = names) => names.forEach((name, i) => byId(id).append(new Option(name, values[i])));
  if (allEvents) fill("event", ["all"]);
  fill("event", data.events.map((event) => event.about.event), [...data.events.keys()]);
  fill("sensor", ["all", ...sensors]);
  fill("class", Object.keys(data.thresholds));
  // Start with the event and the class that have most to show; with few sensors, with all events.
  const most = (list, key) => grouped(list, key).reduce((a, b) => (b.length > a.length ? b : a), []);
  const scored = traces.filter(FILTERS.scored);
  const [best] = most(sensors.length > 2 ? most(scored, (t) => t.eventIndex) : scored, (t) => t.wave_class);
  for (const id of ["event", "sensor", "class", "show", "search", "best-first"]) byId(id).oninput = () => choose({});
  for (const [id, step] of [["previous", -1], ["next", 1]]) {
    byId(id).onclick = () => {
      pageNumber += step;
      draw();
    };
  }
  byId("download").onclick = () => downloadLabels(traces.filter(byId("only-mine").checked ? isOverruled : FILTERS.scored));
  for (const row of byId("sensors").querySelectorAll("tbody tr")) {
    row.onclick = () => {
      if (!sensors.includes(row.cells[0].textContent)) return;
      choose({ event: allEvents, sensor: row.cells[0].textContent });
      byId("about").scrollIntoView({ block: "center" });
    };
  }
  addEventListener("resize", draw);
  choose(best ? { event: sensors.length > 2 ? best.eventIndex : allEvents, class: best.wave_class } : { show: "all" });
}

start();
