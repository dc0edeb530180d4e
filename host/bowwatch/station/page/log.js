// The list of hits or of alerts, and the waveform that an impact opens.

import { forceAxis, prepare, roundStep } from "./canvas.js";
import { $, changed, element, write } from "./dom.js";
import { LEVELS, SHAPES, speed } from "./format.js";

const MOST_ROWS = 100;
const ESTIMATED = "No panel measured this hit. Its force and place are estimated from the boat's motion, and the force can be too high or too low.";
const newest = (a, b) => b.time_s - a.time_s;
const hardest = (a, b) => b.peak_n - a.peak_n;

let opened = null;

export function showLog(feed, unit) {
  const rows = $("rows");
  const listing = $("listing").value;
  if (!changed(rows, listing, unit, listing === "events" ? feed.versions.events : feed.hitsVersion)) return;
  const [items, row] =
    listing === "events"
      ? [[...feed.history.events].reverse().sort(newest), eventRow]
      : [feed.hits.sort(listing === "newest" ? newest : hardest), (hit) => impactRow(hit, unit)];
  // Rows that stay are not rebuilt, so that a new impact cannot swallow a click or the focus.
  const old = new Map([...rows.children].map((node) => [node.dataset.key, node]));
  const wanted = items.slice(0, MOST_ROWS).map((item) => {
    const key = JSON.stringify([unit, item]);
    return old.get(key) ?? element("li", { key }, row(item));
  });
  for (const node of old.values()) if (!wanted.includes(node)) node.remove();
  wanted.forEach((node, i) => rows.children[i] === node || rows.insertBefore(node, rows.children[i] ?? null));
}

const cells = (...texts) => texts.map((text) => element("span", {}, text));

const atSpeed = ({ speed_m_s }, unit) => (speed_m_s === null ? "speed unknown" : `at ${speed(speed_m_s, unit)} ${unit}`);

function eventRow({ at, level, text }) {
  return element("p", { level }, ...cells(at, text));
}

function impactRow(hit, unit) {
  const level = LEVELS[hit.level];
  const remark = hit.level ? `${SHAPES[level]} ${hit.level_text}` : "";
  const texts = [hit.at, hit.text, `${hit.where}, ${atSpeed(hit, unit)}`, `${remark} ›`];
  const button = element("button", { level }, ...cells(...texts));
  button.onclick = () => open(hit, unit);
  return button;
}

async function open(hit, unit) {
  const mine = { wave: null };
  opened = mine;
  write($("impact-title"), `Hit at ${hit.at}, ${hit.where}: ${hit.text}`);
  const facts = [
    hit.level_text,
    hit.at_least && "a sensor clipped or lost samples, so the true peak may be higher",
    hit.suspect && "too short to be ice",
    hit.continued && "part of a sustained load",
    `${Math.round(hit.duration_s * 1000)} ms`,
    `impulse ${Math.round(hit.impulse_n_s)} N·s`,
    atSpeed(hit, unit),
    hit.floe_kg && `ice of at least ${hit.floe_kg} kg`,
    hit.model && `model for “${hit.ice}” ice: ${hit.model}`,
    hit.place,
  ];
  write($("impact-facts"), facts.filter(Boolean).join(" · "));
  write($("impact-note"), hit.estimated ? ESTIMATED : "Fetching the waveform…");
  $("question").close();
  $("impact").classList.toggle("brief", Boolean(hit.estimated));
  $("impact").show();
  drawWaveform();
  if (hit.estimated) return;
  let note;
  try {
    const response = await fetch(`waveform/${encodeURIComponent(hit.run)}/${hit.event}`);
    const answer = await response.json();
    if (response.ok) mine.wave = answer;
    note = answer.error ?? `Heavy line: panel force in kN. Light lines: its cells, ${answer.cells.join(", ")}.`;
    if (answer.incomplete) note = `Some samples are missing. ${note}`;
  } catch {
    note = "The station does not answer.";
  }
  if (opened !== mine) return;
  write($("impact-note"), note);
  drawWaveform();
}

export function drawWaveform() {
  if (!$("impact").open) return;
  const tools = prepare($("waveform"));
  if (!opened.wave) return;
  const { offsets, rate_hz, cells_n, limits } = opened.wave;
  const panel = offsets.map((_, i) => cells_n.reduce((sum, cell) => sum + cell[i], 0));
  const all = [panel, ...cells_n].flat();
  const high = 1.1 * all.reduce((a, b) => Math.max(a, b), 1000);
  const { left, right, bottom, y } = forceAxis(tools, all.reduce((a, b) => Math.min(a, b), 0), high, limits);
  const [first, last] = [offsets[0], offsets.at(-1) + 1].map((offset) => (1000 * offset) / rate_hz);
  const x = (ms) => left + ((ms - first) / (last - first)) * (right - left);
  const step = roundStep((last - first) / Math.min(5, (right - left) / (10 * tools.em)));
  for (let i = Math.ceil(first / step); i * step <= last; i++) {
    tools.label(`${+(i * step).toFixed(3)} ms`, x(i * step), bottom + tools.em, "center");
  }
  const trace = (values) =>
    offsets.flatMap((offset, i) => [
      ...(i && offset !== offsets[i - 1] + 1 ? [null] : []),
      [x((1000 * offset) / rate_hz), y(values[i])],
    ]);
  for (const cell of cells_n) tools.line(trace(cell), "soft", 1);
  tools.line(trace(panel), "measured", 2.5);
}
