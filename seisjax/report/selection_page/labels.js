// The reader's own verdicts, kept in the browser between visits, and the labels file that they make.
const STORE = `seisjax select ${location.pathname}`;
const keyOf = (t) => JSON.stringify([t.event.event, t.trace_id, t.wave_class]);
const isOverruled = (t) => t.accepted !== t.modelAccepted;

function restoreVerdicts(traces) {
  let stored = {};
  try {
    stored = JSON.parse(localStorage.getItem(STORE)) ?? {};
  } catch {} // A browser may refuse storage to a local file.
  for (const t of traces) [t.modelAccepted, t.accepted] = [t.accepted, stored[keyOf(t)] ?? t.accepted];
}

function overrule(trace, traces) {
  trace.accepted = !trace.accepted;
  const changed = traces.filter(isOverruled).map((t) => [keyOf(t), t.accepted]);
  try {
    localStorage.setItem(STORE, JSON.stringify(Object.fromEntries(changed)));
  } catch {}
}

// The apostrophe stops a spreadsheet from running the text, and seisjax takes it off again.
const cell = (text) => `"${(/^'*(\s*[=+\-@]|[\t\r])/.test(text) ? "'" : "") + text.replaceAll('"', '""')}"`;

function downloadLabels(traces) {
  const rows = traces.map((t) => [
    t.event.event, t.trace_id, t.wave_class, t.accepted ? "good" : "bad", isOverruled(t) ? "reader" : "model",
  ].map(cell).join(","));
  const file = new Blob([["event,trace_id,wave_class,label,labelled_by", ...rows, ""].join("\n")], { type: "text/csv" });
  Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download: "labels.csv" }).click();
}
