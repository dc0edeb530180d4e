// The hull from above, bow up, with the panels and the hits on its waterline.
// A measured hit is a filled mark at its panel; an estimated one is hollow.

import { prepare } from "./canvas.js";
import { LEVELS } from "./format.js";

const USUAL = { length_m: 5.3, beam_m: 2.2 }; // a shape for a boat whose size is not known
// The middle of each zone, in shares of the half-length and the half-beam
const ZONES = {
  stem: [1, 0], "port bow": [0.65, 0.75], "starboard bow": [0.65, -0.75],
  "port side": [-0.2, 1], "starboard side": [-0.2, -1], stern: [-1, 0],
};
const LIGHT_HITS = 40;
const PANEL_M = 0.3; // half the length that a panel is drawn with

/** Points round the waterline in metres, x forward and y to port. */
function waterline(length_m, beam_m) {
  const port = Array.from({ length: 121 }, (_, i) => {
    const along = Math.cos((Math.PI * i) / 120);
    const breadth = along > 0 ? (1 - along ** 3) ** 0.7 : (1 - (-along) ** 7) ** 0.3;
    return [(along * length_m) / 2, (breadth * beam_m) / 2];
  });
  return [...port, ...port.map(([x, y]) => [x, -y]).reverse()];
}

export function drawHull(canvas, feed) {
  const { pen, width, height, em, colour, line, label, symbol } = prepare(canvas);
  const { boat } = feed.now;
  const { length_m, beam_m } = boat.length_m ? boat : USUAL;
  const outline = waterline(length_m, beam_m);
  const foot = (boat.motion ? 2.6 : 1.4) * em;
  const scale = Math.max(1, Math.min((width - 3 * em) / beam_m, (height - foot - 2.4 * em) / length_m));
  const place = ([x, y]) => [width / 2 - y * scale, (height - foot) / 2 - x * scale];
  const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
  const snap = (at) => outline.reduce((best, point) => (apart(point, at) < apart(best, at) ? point : best));
  const panels = boat.panels.map(({ x_m, y_m, zone }) => {
    const [along, across] = ZONES[zone] ?? ZONES.stem;
    return snap(x_m === null ? [(along * length_m) / 2, (across * beam_m) / 2] : [x_m, y_m]);
  });

  line(outline.map(place), "soft", 1.5, boat.motion ? [] : [4, 4]);
  pen.fillStyle = colour("ground");
  pen.fill();
  pen.stroke();
  for (const at of panels) line(outline.map((point) => (apart(point, at) < PANEL_M ? place(point) : null)), "well", 7);
  if (beam_m * scale > 6 * em) {
    label("port", place([0, beam_m / 2])[0] + 0.9 * em, place([0, 0])[1]);
    label("stbd", place([0, -beam_m / 2])[0] - 0.9 * em, place([0, 0])[1], "right");
  }

  const all = feed.hits.sort((a, b) => a.time_s - b.time_s);
  const light = all.filter((hit) => !hit.level).slice(-LIGHT_HITS);
  const hard = all.filter((hit) => hit.level).sort((a, b) => a.peak_n - b.peak_n);
  for (const hit of [...light, ...hard]) {
    const at = hit.estimated ? snap([hit.x_m, hit.y_m]) : panels[hit.panel];
    if (at) symbol(LEVELS[hit.level], ...place(at), hit.level ? 0.6 * em : 0.28 * em, hit.estimated);
  }

  const keys = [["measured at a panel", false], ...(boat.motion ? [["estimated", true]] : [])];
  keys.forEach(([text, hollow], i) => {
    const y = height - foot + (0.8 + 1.2 * i) * em;
    symbol("none", 0.4 * em, y, 0.28 * em, hollow);
    label(text, em, y);
  });
}
