// The figures. One that is not live is replaced by dashes, never merely dimmed.

import { $, changed, element, mark, write } from "./dom.js";
import { duration, force, forceLevel, NOTHING, SHAPES, speed } from "./format.js";

const FULL_SCALE = 1.45; // of the ultimate limit

export function showSpeeds(feed, unit) {
  const { now, live } = feed;
  for (const node of document.querySelectorAll(".unit")) write(node, unit);
  const heard = now?.boat;
  const actual = heard ? speed(now.speed_m_s, unit) : NOTHING;
  const advised = heard ? speed(now.advised_m_s, unit, Math.floor) : NOTHING;
  write($("speed"), live ? actual : NOTHING);
  write($("advised"), live ? advised : NOTHING);
  $("speeds").classList.toggle("long", Math.max(actual.length, advised.length) > 3);
  if (!live) {
    const was = (text) => (text === NOTHING ? "" : `was ${text} ${unit}, ${duration(feed.age)} ago`);
    mark($("actual"), "data-level", "none");
    write($("verdict"), was(actual));
    write($("basis"), was(advised));
    return;
  }
  const [level, verdict] = judge(now);
  mark($("actual"), "data-level", level);
  write($("verdict"), verdict);
  const lowered = now.scale > 1 ? ", lowered after a hit" : "";
  write($("basis"), `for “${now.boat.ice[now.ice]?.name}” ice${lowered}`);
}

function judge(now) {
  if (now.speed_m_s === null) return ["warning", "Unknown: none from the GPS"];
  const level = forceLevel(now.forecast_n, now.boat.limits);
  if (level === "alarm") return [level, "Far too fast"];
  const alerted = now.alerts.some(({ id, state }) => id === "speed_yield" && state !== "U");
  if (level === "warning" || alerted) return ["warning", "Too fast"];
  if (now.speed_m_s > now.advised_m_s) return ["caution", "Above the advised speed"];
  return level === "caution" ? [level, "Close to the limit"] : ["none", "Below the advised speed"];
}

export function showForces({ now, live }) {
  const limits = now?.boat?.limits;
  $("marks").toggleAttribute("hidden", !limits);
  if (!limits) return;
  const share = (newtons) => `${Math.min(100, (100 * newtons) / (FULL_SCALE * limits.ultimate_n))}%`;
  if (changed($("marks"), limits)) {
    $("forces").style.setProperty("--yield", share(limits.yield_n));
    $("forces").style.setProperty("--ultimate", share(limits.ultimate_n));
    write($("marks").children[0], `yield ${limits.yield_n / 1000}`);
    write($("marks").children[1], `${limits.ultimate_n / 1000} ultimate`);
  }
  const gauge = (node, newtons, atLeast) => {
    if (!changed(node, newtons, atLeast, limits)) return;
    write(node.querySelector("b"), force(newtons, atLeast));
    mark(node, "data-level", forceLevel(newtons, limits));
    node.style.setProperty("--share", share(Math.max(0, newtons)));
  };
  gauge($("measured"), live ? now.peak_n : null, now.peak_at_least);
  gauge($("forecast"), live ? now.forecast_n : null);
}

export function showHealth(feed) {
  const parts = (feed.now?.health ?? []).map((part) => {
    if (feed.live || (part.name === "Recording" && feed.stationAnswers)) return part;
    return part.name === "Link" && feed.stationAnswers && !feed.now.ended
      ? { name: part.name, level: "lost", text: "nothing heard" }
      : { name: part.name, level: "waiting", text: "unknown" };
  });
  if (!changed($("health"), parts)) return;
  const item = ({ name, level, text }) =>
    element("li", { level }, element("b", {}, `${SHAPES[level]} ${name}`), element("span", {}, text));
  $("health").replaceChildren(...parts.map(item));
}
