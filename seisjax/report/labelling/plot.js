// Draws one waveform on a canvas, as the least and greatest sample in each column of pixels.

const MARGIN = { left: 84, right: 8, top: 24, bottom: 22 };

export function secondsPerPixel(canvas, [from, to]) {
  return (to - from) / (canvas.clientWidth - MARGIN.left - MARGIN.right);
}

export function timeAt(canvas, x, [from, to]) {
  const width = canvas.clientWidth - MARGIN.left - MARGIN.right;
  return from + (to - from) * Math.min(Math.max((x - MARGIN.left) / width, 0), 1);
}

// `lines` are picks: { phase, seconds, colour, dashed, bold }.
export function drawPanel(canvas, panel, [from, to], lines = []) {
  const scale = window.devicePixelRatio;
  const right = canvas.clientWidth - MARGIN.right;
  const bottom = canvas.clientHeight - MARGIN.bottom;
  canvas.width = canvas.clientWidth * scale;
  canvas.height = canvas.clientHeight * scale;
  const pen = canvas.getContext("2d");
  pen.scale(scale, scale);

  const first = Math.max(Math.ceil((from - panel.start_s) / panel.interval_s), 0);
  const last = Math.floor((to - panel.start_s) / panel.interval_s);
  const shown = panel.samples.slice(first, Math.max(last + 1, 0));
  const values = shown.filter((value) => value !== null);
  const least = values.reduce((a, b) => Math.min(a, b), Infinity);
  const most = values.reduce((a, b) => Math.max(a, b), -Infinity);
  const xOf = (time) => MARGIN.left + ((time - from) / (to - from)) * (right - MARGIN.left);
  const yOf = (value) =>
    bottom - (most > least ? (value - least) / (most - least) : 0.5) * (bottom - MARGIN.top);

  function verticalLine(time, colour) {
    pen.strokeStyle = colour;
    pen.beginPath();
    pen.moveTo(xOf(time), MARGIN.top);
    pen.lineTo(xOf(time), bottom);
    pen.stroke();
  }

  pen.font = "600 13px system-ui, sans-serif";
  pen.fillStyle = "#1c2430";
  pen.fillText(panel.title, MARGIN.left, MARGIN.top - 7);
  pen.font = "12px system-ui, sans-serif";
  pen.fillStyle = "#586273";
  pen.textAlign = "center";
  for (const time of ticks(from, to)) {
    verticalLine(time, "#e2e6ec");
    pen.fillText(Number(time.toPrecision(8)), xOf(time), bottom + 15);
  }
  pen.textAlign = "right";
  for (const value of values.length ? [least, most] : []) {
    const rounded = Math.abs(value) < 0.01 ? value.toExponential(2) : value.toPrecision(4);
    const text = Number.isInteger(value) ? String(value) : rounded;
    pen.fillText(text, MARGIN.left - 6, yOf(value) + 4);
  }
  for (const time of panel.marks_s.filter((mark) => mark >= from && mark <= to)) {
    verticalLine(time, "#d1491f");
  }

  pen.strokeStyle = "#1f5fa8";
  pen.lineJoin = "round";
  pen.beginPath();
  let column = null;
  let [low, high] = [0, 0];
  shown.forEach((value, index) => {
    const x = xOf(panel.start_s + (first + index) * panel.interval_s);
    if (value === null) {
      column = null;
    } else if (Math.round(x * scale) !== column) {
      if (column === null) pen.moveTo(x, yOf(value));
      pen.lineTo(x, yOf(value));
      [column, low, high] = [Math.round(x * scale), value, value];
    } else if (value < low || value > high) {
      pen.lineTo(x, yOf(value));
      [low, high] = [Math.min(low, value), Math.max(high, value)];
    }
  });
  pen.stroke();

  pen.font = "600 13px system-ui, sans-serif";
  pen.textAlign = "left";
  for (const line of lines.filter(({ seconds }) => seconds >= from && seconds <= to)) {
    pen.setLineDash(line.dashed ? [4, 4] : []);
    pen.lineWidth = line.dashed ? 1 : line.bold ? 2.5 : 1.5;
    verticalLine(line.seconds, line.colour);
    pen.fillStyle = line.colour;
    const [text, y] = line.dashed ? [`${line.phase}?`, bottom - 3] : [line.phase, MARGIN.top + 11];
    pen.fillText(text, xOf(line.seconds) + 4, y);
  }
}

function ticks(from, to) {
  const power = 10 ** Math.floor(Math.log10((to - from) / 10));
  const step = [1, 2, 5, 10].map((n) => n * power).find((size) => (to - from) / size <= 12);
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, n) => (first + n) * step);
}
