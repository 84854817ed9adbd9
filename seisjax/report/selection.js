"use strict";
const PAGE_SIZE = 40;
const MOST_IN_SECTION = 90;
const NOT_RECORDED = -128;
const COLOURS = { good: "#1f5fa8", bad: "#d1491f", grey: "#586273", fault: "#ffd98a" };
const FILTERS = {
  scored: (t) => t.score !== null,
  accepted: (t) => t.accepted,
  rejected: (t) => t.score !== null && !t.accepted,
  review: (t) => t.review,
  unscored: (t) => t.score === null,
  all: () => true,
};

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const traces = data.events.flatMap((event, eventIndex) => {
  const bytes = atob(event.sketches);
  let end = 0;
  return event.trace_id.map((id, i) => {
    const start = end;
    end += event.sketch_lengths[i];
    return {
      id, eventIndex, event: event.name, bytes, start, length: end - start,
      waveClass: event.wave_class[i], score: event.score[i], distance: event.distance[i],
      accepted: event.accepted[i], review: event.review[i], reason: event.reason[i],
      notes: event.notes[i], arrival: event.arrival[i], faultTime: event.fault_time[i],
    };
  });
});
let pageNumber = 0;

function element(tag, text, className) {
  const made = document.createElement(tag);
  made.textContent = text;
  if (className) made.className = className;
  return made;
}

function prepare(canvas) {
  const [width, height, scale] = [canvas.clientWidth, canvas.clientHeight, devicePixelRatio];
  [canvas.width, canvas.height] = [width * scale, height * scale];
  const pen = canvas.getContext("2d");
  pen.scale(scale, scale);
  pen.font = "12px system-ui, sans-serif";
  return { pen, width, height };
}

function line(pen, x0, y0, x1, y1, colour, dashes = []) {
  pen.strokeStyle = colour;
  pen.setLineDash(dashes);
  pen.beginPath();
  pen.moveTo(x0, y0);
  pen.lineTo(x1, y1);
  pen.stroke();
  pen.setLineDash([]);
}

function ticks([low, high]) {
  const power = 10 ** Math.floor(Math.log10((high - low) / 5));
  const step = power * [1, 2, 5, 10].find((m) => (high - low) / (m * power) <= 7);
  const values = [];
  for (let n = Math.ceil(low / step); n * step <= high; n++) values.push(+(n * step).toPrecision(6));
  return values;
}

// Draws both axes, and returns the functions from values to pixels.
function axes({ pen, width, height }, xRange, yRange, xLabel, yLabel) {
  const [left, right, top, bottom] = [52, width - 14, 8, height - 38];
  const x = (v) => left + ((v - xRange[0]) / (xRange[1] - xRange[0])) * (right - left);
  const y = (v) => bottom - ((v - yRange[0]) / (yRange[1] - yRange[0])) * (bottom - top);
  line(pen, left, bottom, right, bottom, COLOURS.grey);
  line(pen, left, top, left, bottom, COLOURS.grey);
  pen.fillStyle = COLOURS.grey;
  pen.textAlign = "right";
  for (const v of ticks(yRange)) pen.fillText(v, left - 6, y(v) + 4);
  pen.textAlign = "center";
  for (const v of ticks(xRange)) pen.fillText(v, x(v), bottom + 15);
  pen.fillText(xLabel, (left + right) / 2, height - 5);
  pen.save();
  pen.rotate(-Math.PI / 2);
  pen.fillText(yLabel, -(top + bottom) / 2, 12);
  pen.restore();
  return { x, y };
}

const intervalOf = (trace) => data.classes[trace.waveClass].interval;
const endOf = (trace) => trace.length * intervalOf(trace);
const largest = (values, least) => values.reduce((a, b) => Math.max(a, b), least);

function drawWaveform(pen, trace, x, middle, halfHeight) {
  const point = (i) =>
    i >= 0 && i < trace.length ? (trace.bytes.charCodeAt(trace.start + i) << 24) >> 24 : NOT_RECORDED;
  const value = (i) => (point(i) === NOT_RECORDED ? 0 : point(i));
  const to = (i, v) => [x(i * intervalOf(trace)), middle - (v / 127) * halfHeight];
  pen.strokeStyle = trace.accepted ? COLOURS.good : COLOURS.bad;
  pen.beginPath();
  for (let i = 0; i < trace.length; i++) {
    if (point(i) === NOT_RECORDED) continue;
    if (point(i - 1) === NOT_RECORDED) {
      pen.moveTo(...to(i, point(i)));
      continue;
    }
    // The page stores every other sample; a cubic puts back the ones between.
    const between = (9 * (value(i - 1) + value(i)) - value(i - 2) - value(i + 1)) / 16;
    pen.lineTo(...to(i - 0.5, between));
    pen.lineTo(...to(i, point(i)));
  }
  pen.stroke();
}

function drawSection(chosen) {
  const drawable = chosen.filter((t) => t.length).sort((a, b) => a.distance - b.distance);
  const surface = prepare(byId("section"));
  byId("section-hint").textContent = "Nothing to draw.";
  if (!drawable.length) return;
  const [near, far] = [drawable[0].distance, drawable.at(-1).distance];
  const spacing = (far - near) / MOST_IN_SECTION;
  let last = -Infinity;
  const spaced = drawable.filter((t) => {
    if (drawable.length > MOST_IN_SECTION && t.distance - last <= spacing) return false;
    last = t.distance;
    return true;
  });
  const margin = Math.max((far - near) * 0.04, 0.5);
  const { x, y } = axes(surface, [0, largest(spaced.map(endOf), 1) / 60], [near - margin, far + margin],
    "Minutes after the origin", "Distance (degrees)");
  surface.pen.lineWidth = 0.8;
  const halfHeight = Math.min(16, Math.max(6, 300 / spaced.length));
  for (const t of spaced) drawWaveform(surface.pen, t, (s) => x(s / 60), y(t.distance), halfHeight);
  byId("section-hint").textContent =
    `${spaced.length} of ${drawable.length} traces, spread over distance. Blue is accepted, red rejected.`;
}

function drawHistogram(chosen, threshold) {
  const surface = prepare(byId("histogram"));
  const scored = chosen.filter(FILTERS.scored);
  // Signal-to-noise ratios span decades.
  const useLog = largest(scored.map((t) => t.score), threshold) > 30;
  const place = (score) => (useLog ? Math.log10(Math.max(score, 0.1)) : score);
  const places = scored.map((t) => place(t.score));
  const low = -largest(places.map((v) => -v), Math.max(-place(threshold), 0));
  const high = largest(places, Math.max(place(threshold), low + 1));
  const bins = Array.from({ length: 30 }, () => ({ good: 0, bad: 0 }));
  const width = (high - low) / bins.length;
  scored.forEach((t, i) => {
    bins[Math.min(Math.floor((places[i] - low) / width), bins.length - 1)][t.accepted ? "good" : "bad"]++;
  });
  const most = largest(bins.map((bin) => bin.good + bin.bad), 5);
  const { x, y } = axes(surface, [low, high], [0, most], useLog ? "log10 score" : "Score", "Traces");
  bins.forEach(({ good, bad }, i) => {
    const [left, size] = [x(low + i * width), x(low + width) - x(low) - 1];
    surface.pen.fillStyle = COLOURS.bad;
    surface.pen.fillRect(left, y(bad), size, y(0) - y(bad));
    surface.pen.fillStyle = COLOURS.good;
    surface.pen.fillRect(left, y(good + bad), size, y(bad) - y(good + bad));
  });
  line(surface.pen, x(place(threshold)), y(0), x(place(threshold)), y(most), "#1c2430", [4, 3]);
}

function traceRow(trace) {
  const name = element("div", "");
  const distance = trace.distance === null ? "" : `${trace.distance}°, `;
  name.append(element("b", trace.id), element("small", distance + trace.event));
  const verdict = element("div", "");
  const look = trace.review ? ", worth a look" : "";
  verdict.append(
    trace.accepted
      ? element("span", `accepted (score ${trace.score.toFixed(3)})${look}`, "accepted")
      : element("span", trace.reason + look, "rejected"),
    element("small", trace.notes),
  );
  const row = element("div", "", "trace");
  row.append(name, element("canvas", ""), verdict);
  return row;
}

function drawTraces(chosen) {
  const sign = byId("best-first").checked ? -1 : 1;
  const ordered = chosen.toSorted((a, b) => sign * ((a.score ?? -1e30) - (b.score ?? -1e30)));
  const first = pageNumber * PAGE_SIZE;
  const shown = ordered.slice(first, first + PAGE_SIZE);
  byId("place").textContent = `${shown.length ? first + 1 : 0}–${first + shown.length} of ${ordered.length}`;
  byId("previous").disabled = !pageNumber;
  byId("next").disabled = first + PAGE_SIZE >= ordered.length;
  byId("traces").replaceChildren(...shown.map(traceRow));
  byId("traces").querySelectorAll("canvas").forEach((canvas, i) => {
    const trace = shown[i];
    if (!trace.length) return;
    const { pen, width, height } = prepare(canvas);
    const x = (seconds) => (seconds / endOf(trace)) * width;
    if (trace.faultTime !== null) {
      pen.fillStyle = COLOURS.fault;
      pen.fillRect(Math.min(Math.max(x(trace.faultTime), 0), width) - 14, 0, 28, height);
    }
    line(pen, x(trace.arrival), 4, x(trace.arrival), height - 4, "#9aa3b0");
    drawWaveform(pen, trace, x, height / 2, height / 2 - 4);
  });
}

function draw() {
  const [event, waveClass] = [byId("event").value, byId("class").value];
  const text = byId("search").value.trim().toUpperCase();
  const inView = traces.filter((t) => t.waveClass === waveClass &&
    (event === "all" || t.eventIndex === +event) && t.id.toUpperCase().includes(text));
  const chosen = inView.filter(FILTERS[byId("show").value]);
  drawSection(chosen);
  drawHistogram(inView, data.classes[waveClass].threshold);
  drawTraces(chosen);
}

function start() {
  const counts = data.events.map((event) => event.score.filter((score) => score !== null).length);
  if (data.events.length !== 1) byId("event").append(new Option("all", "all"));
  data.events.forEach((event, i) => byId("event").append(new Option(event.name, i)));
  if (counts.length) byId("event").value = counts.indexOf(largest(counts, 0));
  for (const name of Object.keys(data.classes)) byId("class").append(new Option(name, name));
  if (!counts.some(Boolean)) byId("show").value = "all";
  const turnTo = (number) => {
    pageNumber = number;
    draw();
  };
  for (const id of ["event", "class", "show", "search", "best-first"]) byId(id).oninput = () => turnTo(0);
  byId("previous").onclick = () => turnTo(pageNumber - 1);
  byId("next").onclick = () => turnTo(pageNumber + 1);
  addEventListener("resize", draw);
  draw();
}

start();
