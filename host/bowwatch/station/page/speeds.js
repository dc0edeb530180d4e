// The boat's speed beside the two advised speeds, as figures and on a scale of three bands.

import { roundStep } from "./canvas.js";
import { $, changed, element, mark, write } from "./dom.js";
import { duration, forceLevel, NOTHING, PER_M_S, speed } from "./format.js";

const [GREEN, AMBER, WARNING] = [0, 1, 2];
const USUAL_TOP_M_S = 5; // for the scale of a boat whose top speed is not known

export function showSpeeds(feed, unit) {
  const { now, live } = feed;
  const heard = now?.boat;
  for (const node of document.querySelectorAll(".unit")) write(node, unit);
  const actual = heard ? speed(now.speed_m_s, unit) : NOTHING;
  const [square, advised] = [now?.square_m_s, now?.advised_m_s].map((m_s) => (heard ? speed(m_s, unit, Math.floor) : NOTHING));
  write($("speed"), live ? actual : NOTHING);
  write($("square"), live ? square : NOTHING);
  write($("advised"), live ? advised : NOTHING);
  $("speeds").classList.toggle("long", Math.max(actual.length, square.length, advised.length) > 3);
  showScale(live ? now : null, unit);
  if (!live) {
    const was = (text) => (text === NOTHING ? "" : `was ${text} ${unit}`);
    mark($("actual"), "data-level", "none");
    write($("verdict"), was(actual) && (now.ended ? was(actual) : `${was(actual)}, ${duration(feed.age)} ago`));
    write($("square-basis"), was(square));
    write($("basis"), was(advised));
    return;
  }
  const [level, verdict] = judge(now);
  mark($("actual"), "data-level", level);
  write($("verdict"), verdict);
  write($("square-basis"), now.stop ? "none: stop" : squareBasis(now));
  write($("basis"), now.stop ? "none: stop" : `for “${heard.ice[now.ice]?.name}” ice${now.scale > 1 ? ", lowered after a hit" : ""}`);
}

const hullHit = (now) => now.alerts.some(({ id }) => id.startsWith("hull"));

function squareBasis(now) {
  if (now.square_m_s === null) return "not forecast by this node";
  if (hullHit(now)) return "only if the hull is sound";
  return now.square_m_s >= (now.boat.top_speed_m_s ?? Infinity) ? "the boat's top speed" : "in the ice as set";
}

function judge(now) {
  if (now.speed_m_s === null) return ["warning", "None from the GPS"];
  if (now.stop) return ["alarm", "Stop"];
  const active = (name) => now.alerts.some(({ id, state }) => id === name && state !== "U");
  if (active("speed_ultimate")) return ["alarm", "Far too fast"];
  if (active("speed_yield") || now.band === WARNING) return ["warning", "Too fast"];
  if (now.speed_m_s > now.advised_m_s && now.advised_m_s !== now.boat.top_speed_m_s) return ["caution", "Above the glancing speed"];
  const limits = now.boat.panels[now.forecast_panel]?.limits ?? now.boat.limits;
  if (forceLevel(now.forecast_n, limits) !== "none") return ["caution", "Close to the limit"];
  if (now.band === GREEN) return ["none", hullHit(now) ? "Below both advised speeds" : "Safe for any hit"];
  return [now.band === AMBER ? "caution" : "none", hullHit(now) ? "Below the glancing speed" : "Safe for glancing hits"];
}

/** From rest to the top speed. Without `now`, or without advice, it has no bands. */
function showScale(now, unit) {
  const advised = now?.advised_m_s ?? null;
  const top = now ? Math.max(now.boat.top_speed_m_s ?? USUAL_TOP_M_S, Math.ceil(2 * now.speed_m_s - 1) / 2) : 0;
  const width = $("scale").clientWidth;
  if (!changed($("scale"), top, advised, now?.square_m_s, now?.speed_m_s, unit, width)) return;
  const share = (m_s) => Math.min(1, m_s / top);
  const edges = advised === null ? [0, 0, 0, 0] : [0, share(now.square_m_s ?? 0), share(advised), 1];
  [...$("bands").children].forEach((band, i) => {
    band.style.width = `${100 * (edges[i + 1] - edges[i])}%`;
    band.classList.toggle("narrow", band.scrollWidth > band.clientWidth);
  });
  $("needle").toggleAttribute("hidden", !now || now.speed_m_s === null);
  if (!now) return $("ticks").replaceChildren();
  $("needle").style.left = `${100 * share(now.speed_m_s)}%`;
  const most = top * PER_M_S[unit];
  const step = roundStep(most / 5);
  const ticks = Array.from({ length: Math.floor(most / step + 1e-9) + 1 }, (_, i) => {
    const tick = element("li", {}, String(+(i * step).toFixed(2)));
    tick.style.left = `${(100 * i * step) / most}%`;
    return tick;
  });
  $("ticks").replaceChildren(...ticks);
}
