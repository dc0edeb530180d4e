// The forces, the position and the health. A figure that is not live is replaced by dashes,
// never merely dimmed; only the last known position stays, with its age.

import { $, changed, element, mark, write } from "./dom.js";
import { angle, distance, duration, forceLevel, limit, NOTHING, SHAPES } from "./format.js";

const FULL_SCALE = 1.45; // of the ultimate limit
const UNDER_WAY_M_S = 0.25; // below which a receiver's course is noise
const OWN_PARTS = ["Recording", "Replay", "Own GPS", "Key"];

export function showForces({ now, live }) {
  if (!now?.boat) {
    for (const figure of $("forces").querySelectorAll("b")) write(figure, NOTHING);
    for (const node of $("forces").querySelectorAll(".gauge")) node.style.setProperty("--share", 0);
    return;
  }
  const { panels, stem_limits } = now.boat;
  const [measured, forecast] = [now.peak_panel, now.forecast_panel].map((index) => panels[index] ?? panels[0]);
  const named = (panel, otherwise) => (panels.length > 1 ? panel.name : otherwise);
  const gauges = [
    ["measured", "peak", measured.limits, `${named(measured, "hardest")}, last 10 s`],
    ["forecast", "forecast", forecast.limits, named(forecast, "glancing hit")],
    ["square-forecast", "square", stem_limits, "square on the stem"],
  ];
  let above = null;
  for (const [id, name, limits, caption] of gauges) {
    const node = $(id);
    const newtons = live ? now[`${name}_n`] : null;
    const share = (force) => `${Math.min(100, (100 * Math.max(0, force)) / (FULL_SCALE * limits.ultimate_n))}%`;
    const marks = [`yield ${limit(limits.yield_n)}`, `${limit(limits.ultimate_n)} ultimate`];
    write(node.querySelector("b"), newtons === null ? NOTHING : now.force_texts[name]);
    write(node.querySelector("small"), caption);
    // The stem's forecast is only ever a caution.
    const square = newtons >= limits.yield_n ? "caution" : "none";
    mark(node, "data-level", name === "square" ? square : forceLevel(newtons, limits));
    node.style.setProperty("--share", share(newtons));
    node.style.setProperty("--yield", share(limits.yield_n));
    node.style.setProperty("--ultimate", share(limits.ultimate_n));
    node.querySelector(".marks").toggleAttribute("hidden", String(marks) === above);
    marks.forEach((text, i) => write(node.querySelector(".marks").children[i], text));
    above = String(marks);
  }
}

export function showPosition(feed) {
  const { now, live } = feed;
  const fix = now?.last_fix;
  const fresh = live && now.position;
  const age = fix ? fix.age_s + (Number.isFinite(feed.age) ? feed.age : 0) : 0;
  write($("position-label"), fix && !fresh ? "Last known position" : "Position");
  write($("position"), fix?.text ?? NOTHING);
  write($("position-age"), fix && !fresh && !now.ended ? `${duration(age)} ago` : "");
  const steering = fix && fix.course_deg !== null && !(now.speed_m_s !== null && now.speed_m_s < UNDER_WAY_M_S);
  write($("course"), steering ? `${fresh ? "" : "was "}${angle(fix.course_deg)}` : NOTHING);
  const ranged = fix && fix.range_m !== null && feed.stationAnswers;
  write($("range"), ranged ? `${distance(fix.range_m)}, ${angle(fix.bearing_deg)}` : NOTHING);
  const wanted = now?.standby || now?.health.some(({ name }) => name === "Own GPS");
  for (const node of document.querySelectorAll(".from-standby")) node.toggleAttribute("hidden", !wanted);
}

export function showHealth(feed) {
  const { now, stationAnswers } = feed;
  const parts = (now?.health ?? []).map((part) => {
    if (feed.live || (OWN_PARTS.includes(part.name) && stationAnswers)) return part;
    if (part.name === "Sync" && stationAnswers) return { ...part, level: "waiting", text: "waits for the link" };
    if (part.name !== "Link" || !stationAnswers) return { name: part.name, level: "waiting", text: "unknown" };
    const explained = feed.lagging || now.link?.troubles.length;
    return { name: part.name, level: "lost", text: explained ? part.text : "nothing heard" };
  });
  const share = feed.live ? (now.sync_share ?? null) : null;
  if (!changed($("health"), parts, share?.toFixed(2))) return;
  const item = ({ name, level, text }) => {
    const node = element("li", { level }, element("b", {}, `${SHAPES[level]} ${name}`), element("span", {}, text));
    if (name === "Sync" && share !== null) node.append(Object.assign(element("progress", {}), { value: share, ariaLabel: "Sync" }));
    return node;
  };
  $("health").replaceChildren(...parts.map(item));
}
