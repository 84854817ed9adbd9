// The canvases. Each function draws the traces that it is given.
const MOST_IN_SECTION = 90;
const NOT_RECORDED = -128;
const END_OF_LINE = -32768;
const KM_PER_DEGREE = 111.19;
const DETAILED_RADIUS_DEG = 35;
const COLOURS = {
  good: "#1f5fa8", bad: "#d1491f", mixed: "#e0a626", grey: "#586273", faint: "#aeb6c2", fault: "#ffd98a",
};
// Regional surface waves are short, and travel in the slow crust.
const surfaceSpeed = (t) => (t.distance_deg < 18 ? 3.0 : 3.8);
const ARRIVALS = { P: (t) => t.first_arrival_s, S: (t) => t.s_arrival_s, R: (t) => (t.distance_deg * KM_PER_DEGREE) / surfaceSpeed(t) };

const byId = (id) => document.getElementById(id);
const largest = (values, least = -Infinity) => values.reduce((a, b) => Math.max(a, b), least);
const smallest = (values) => -largest(values.map((v) => -v));
const endOf = (trace) => trace.sketch_start_s + trace.length * trace.sketch_step_s;
const timeUnit = (seconds) => (seconds > 1200 ? [60, "min"] : [1, "s"]);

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
function axes({ pen, width, height }, xRange, yRange, xLabel, yLabel, xText = (v) => v) {
  const [left, right, top, bottom] = [52, width - 14, 8, height - 38];
  const x = (v) => left + ((v - xRange[0]) / (xRange[1] - xRange[0])) * (right - left);
  const y = (v) => bottom - ((v - yRange[0]) / (yRange[1] - yRange[0])) * (bottom - top);
  line(pen, left, bottom, right, bottom, COLOURS.grey);
  line(pen, left, top, left, bottom, COLOURS.grey);
  pen.fillStyle = COLOURS.grey;
  pen.textAlign = "right";
  for (const v of ticks(yRange)) pen.fillText(v, left - 6, y(v) + 4);
  pen.textAlign = "center";
  for (const v of ticks(xRange)) pen.fillText(xText(v), x(v), bottom + 15);
  pen.fillText(xLabel, (left + right) / 2, height - 5);
  pen.save();
  pen.rotate(-Math.PI / 2);
  pen.fillText(yLabel, -(top + bottom) / 2, 12);
  pen.restore();
  return { x, y };
}

function drawWaveform(pen, trace, x, middle, halfHeight) {
  const point = (i) =>
    i >= 0 && i < trace.length ? (trace.bytes.charCodeAt(trace.offset + i) << 24) >> 24 : NOT_RECORDED;
  const value = (i) => (point(i) === NOT_RECORDED ? 0 : point(i));
  const to = (i, v) => [x(trace.sketch_start_s + i * trace.sketch_step_s), middle - (v / 127) * halfHeight];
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
  const drawable = chosen.filter((t) => t.length).sort((a, b) => a.distance_deg - b.distance_deg || a.accepted - b.accepted);
  const surface = prepare(byId("section"));
  byId("section-hint").textContent = "Nothing to draw.";
  if (!drawable.length) return;
  const [scale, unit] = drawable.at(-1).distance_deg < 18 ? [KM_PER_DEGREE, "km"] : [1, "degrees"];
  const distance = (t) => t.distance_deg * scale;
  const [near, far] = [distance(drawable[0]), distance(drawable.at(-1))];
  let last = -Infinity;
  const spaced = drawable.filter((t) => {
    if (drawable.length > MOST_IN_SECTION && distance(t) - last <= (far - near) / MOST_IN_SECTION) return false;
    last = distance(t);
    return true;
  });
  const margin = Math.max((far - near) * 0.04, 0.01 * far, 0.1);
  const [from, to] = [smallest(spaced.map((t) => t.sketch_start_s)), largest(spaced.map(endOf))];
  const [per, name] = timeUnit(to);
  const { x, y } = axes(surface, [from / per, to / per], [near - margin, far + margin],
    `Time after the origin (${name})`, `Distance (${unit})`);
  const { pen } = surface;
  for (const [phase, time] of Object.entries(ARRIVALS)) {
    const points = spaced.filter((t) => time(t) >= from && time(t) <= to).map((t) => [x(time(t) / per), y(distance(t))]);
    points.forEach((point, i) => line(pen, ...points[Math.max(i - 1, 0)], ...point, COLOURS.faint));
    if (points.length) pen.fillText(phase, points.at(-1)[0], points.at(-1)[1] - 12);
  }
  pen.lineWidth = 0.8;
  const halfHeight = Math.min(16, Math.max(6, 300 / spaced.length));
  for (const t of spaced) drawWaveform(pen, t, (s) => x(s / per), y(distance(t)), halfHeight);
  byId("section-hint").textContent = `${spaced.length} of ${drawable.length} windows, spread over distance. ` +
    "Blue is accepted, red rejected. Grey lines join the expected arrivals.";
}

// Signal-to-noise ratios span decades.
function scoreScale(scored, threshold) {
  const useLog = largest(scored.map((t) => t.score), threshold) > 30;
  const place = (score) => (useLog ? Math.log10(Math.max(score, 0.1)) : score);
  const places = [place(threshold), ...scored.map((t) => place(t.score))];
  const low = Math.min(smallest(places), 0);
  return { place, range: [low, largest(places, low + 1)], label: useLog ? "log10 score" : "Score" };
}

function drawHistogram(scored, threshold) {
  const surface = prepare(byId("histogram"));
  const { place, range: [low, high], label } = scoreScale(scored, threshold);
  const bins = Array.from({ length: 30 }, () => ({ good: 0, bad: 0 }));
  const width = (high - low) / bins.length;
  for (const t of scored) {
    bins[Math.min(Math.floor((place(t.score) - low) / width), bins.length - 1)][t.accepted ? "good" : "bad"]++;
  }
  const most = largest(bins.map((bin) => bin.good + bin.bad), 5);
  const { x, y } = axes(surface, [low, high], [0, most], label, "Windows");
  bins.forEach(({ good, bad }, i) => {
    const [left, size] = [x(low + i * width), x(low + width) - x(low) - 1];
    surface.pen.fillStyle = COLOURS.bad;
    surface.pen.fillRect(left, y(bad), size, y(0) - y(bad));
    surface.pen.fillStyle = COLOURS.good;
    surface.pen.fillRect(left, y(good + bad), size, y(bad) - y(good + bad));
  });
  line(surface.pen, x(place(threshold)), y(0), x(place(threshold)), y(most), "#1c2430", [4, 3]);
}

function drawHistory(scored, threshold) {
  const surface = prepare(byId("history"));
  if (!scored.length) return;
  const day = (t) => Date.parse(t.event.time) / 864e5;
  const [first, last] = [smallest(scored.map(day)), largest(scored.map(day))];
  const margin = Math.max(0.02 * (last - first), 3);
  const { place, range, label } = scoreScale(scored, threshold);
  const date = (days) => new Date(days * 864e5).toISOString().slice(0, 10);
  const { x, y } = axes(surface, [first - margin, last + margin], range, "Origin time", label, date);
  line(surface.pen, x(first - margin), y(place(threshold)), x(last + margin), y(place(threshold)), "#1c2430", [4, 3]);
  for (const t of scored) {
    surface.pen.fillStyle = t.accepted ? COLOURS.good : COLOURS.bad;
    surface.pen.fillRect(x(day(t)) - 2, y(place(t.score)) - 2, 4, 4);
  }
}

// Degrees east and north of the centre, with distance and azimuth from it kept true.
function project(centre, { latitude, longitude }) {
  const { sin, cos, atan2, hypot, PI } = Math;
  const [from, to, turn] = [centre.latitude, latitude, longitude - centre.longitude].map((d) => (d * PI) / 180);
  const east = cos(to) * sin(turn);
  const north = cos(from) * sin(to) - sin(from) * cos(to) * cos(turn);
  const distance = (atan2(hypot(east, north), sin(from) * sin(to) + cos(from) * cos(to) * cos(turn)) * 180) / PI;
  return [distance * sin(atan2(east, north)), distance * cos(atan2(east, north))];
}

function drawCoasts(pen, coasts, centre, radius, toPixels) {
  pen.strokeStyle = COLOURS.faint;
  pen.lineWidth = 0.7;
  pen.beginPath();
  let joins = false;
  for (let i = 0; i < coasts.length; i += 2) {
    const point = project(centre, { latitude: coasts[i] / 100, longitude: coasts[i + 1] / 100 });
    // Near the antipode, neighbours land on opposite sides of the map.
    const inside = coasts[i] !== END_OF_LINE && Math.hypot(...point) < Math.min(radius, 176);
    if (inside) pen[joins ? "lineTo" : "moveTo"](...toPixels(point));
    joins = inside;
  }
  pen.stroke();
}

function drawMarker(pen, [x, y], isEvent, size, colour) {
  const corners = isEvent ? 10 : 3;
  pen.beginPath();
  for (let i = 0; i < corners; i++) {
    const [reach, angle] = [isEvent && i % 2 ? size / 2.2 : size, (2 * Math.PI * i) / corners];
    pen.lineTo(x + reach * Math.sin(angle), y - reach * Math.cos(angle));
  }
  pen.fillStyle = colour;
  pen.fill();
}

// Each of `places` has a name, a position and its traces. `centre` is an event, a sensor or neither.
function drawMap(centre, places, areEvents, coasts, choose) {
  const canvas = byId("map");
  const { pen, width, height } = prepare(canvas);
  const placed = places.filter((place) => place.latitude !== null);
  const middle = centre ?? placed[0];
  canvas.onclick = canvas.onmousemove = null;
  if (!placed.length || middle.latitude === null) return;
  const radius = Math.min(180, 1.12 * largest(placed.map((p) => Math.hypot(...project(middle, p))), 0.1));
  const scale = (Math.min(width, height) / 2 - 4) / radius;
  const toPixels = ([east, north]) => [width / 2 + east * scale, height / 2 - north * scale];
  drawCoasts(pen, radius < DETAILED_RADIUS_DEG && coasts.near.length ? coasts.near : coasts.world, middle, radius, toPixels);
  const [per, unit] = radius < 18 ? [KM_PER_DEGREE, " km"] : [1, "°"];
  Object.assign(pen, { strokeStyle: "#dfe3ea", fillStyle: COLOURS.grey, textAlign: "center", font: "10px system-ui" });
  for (const ring of ticks([0, radius * per]).filter((_, i, all) => i && (all.length < 5 || i % 2 === 0))) {
    pen.beginPath();
    pen.arc(width / 2, height / 2, (ring / per) * scale, 0, 2 * Math.PI);
    pen.stroke();
    pen.fillText(ring + unit, width / 2, height / 2 + (ring / per) * scale - 2);
  }
  // Sensors at one site hide each other, so those with a rejection go on top.
  const isRejected = (place) => place.traces.some((t) => t.score !== null && !t.accepted);
  for (const place of placed.sort((a, b) => isRejected(a) - isRejected(b))) {
    const scored = place.traces.filter((t) => t.score !== null);
    const good = scored.filter((t) => t.accepted).length;
    const verdict = !scored.length ? "faint" : !good ? "bad" : good < scored.length ? "mixed" : "good";
    place.pixels = toPixels(project(middle, place));
    place.title = `${place.name}: ${good} of ${scored.length} accepted`;
    drawMarker(pen, place.pixels, areEvents, 6, COLOURS[verdict]);
  }
  if (centre) drawMarker(pen, toPixels([0, 0]), !areEvents, 8, "#1c2430");
  const under = ({ offsetX, offsetY }) => placed.findLast(({ pixels: [x, y] }) => Math.hypot(x - offsetX, y - offsetY) < 7);
  canvas.onmousemove = (mouse) => (canvas.title = under(mouse)?.title ?? "");
  canvas.onclick = (mouse) => under(mouse) && choose(under(mouse));
}

function drawWindow(canvas, trace) {
  const { pen, width, height } = prepare(canvas);
  const [from, to, floor] = [trace.sketch_start_s, endOf(trace), height - 15];
  const x = (seconds) => ((seconds - from) / (to - from)) * width;
  if (trace.fault_time_s !== null) {
    pen.fillStyle = COLOURS.fault;
    pen.fillRect(Math.min(Math.max(x(trace.fault_time_s), 0), width) - 14, 0, 28, floor);
  }
  Object.assign(pen, { fillStyle: COLOURS.grey, font: "10px system-ui" });
  const [per, unit] = timeUnit(to - from);
  for (const tick of ticks([from / per, to / per])) {
    line(pen, x(tick * per), floor, x(tick * per), floor + 10, COLOURS.faint);
    if (x(tick * per) < width - 40) pen.fillText(`${tick} ${unit}`, x(tick * per) + 3, height - 3);
  }
  for (const [phase, time] of Object.entries(ARRIVALS)) {
    line(pen, x(time(trace)), 2, x(time(trace)), floor, COLOURS.faint);
    pen.fillText(phase, x(time(trace)) + 2, 10);
  }
  drawWaveform(pen, trace, x, floor / 2, floor / 2 - 3);
}
