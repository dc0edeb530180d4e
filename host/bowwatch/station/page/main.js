import { showBanner } from "./banner.js";
import { drawChart } from "./chart.js";
import { Controls } from "./controls.js";
import { $, changed, mark, remembered, write } from "./dom.js";
import { Feed } from "./feed.js";
import { drawHull } from "./hull.js";
import { drawWaveform, showLog } from "./log.js";
import { Playback } from "./playback.js";
import { showForces, showHealth, showPosition } from "./readouts.js";
import { Sounder } from "./sound.js";
import { showSpeeds } from "./speeds.js";
import { drawTrack } from "./track.js";

const TICK_MS = 100;
const GRACE_MS = 3000; // after loading, before a silent link sounds
const SOURCES = {
  demo: ["DEMO", "a simulated boat in simulated ice"],
  replay: ["REPLAY", "a recording, not the boat as it is now"],
  injected: ["BENCH TEST", "the node is fed test signals and is not watching its load cells"],
};
const KEYS = { a: "acknowledge", s: "silence", u: "units", n: "theme", p: "pause", ",": "previous-alert", ".": "next-alert" };

/** The token comes after the #, which is never sent, and leaves the address bar at once. */
function takeToken() {
  const given = new URLSearchParams(location.hash.slice(1)).get("token") ?? undefined;
  history.replaceState(null, "", location.pathname);
  return remembered("sessionStorage", "token", given) ?? "";
}

const dark = matchMedia("(prefers-color-scheme: dark)").matches;
let theme = remembered("localStorage", "theme") ?? (dark ? "night" : "day");
let unit = remembered("localStorage", "unit") === "m/s" ? "m/s" : "knots";
let known = new Set(); // the causes of the alerts that are raised
const feed = new Feed(takeToken(), show);
const controls = new Controls(feed, show);
const playback = new Playback(feed);
const sounder = new Sounder(show);

// The order is that of importance, so that a fault in a plot cannot hold back the banner.
function show() {
  const { now, live } = feed;
  mark(document.documentElement, "data-theme", theme);
  document.body.classList.toggle("stale", !live);
  const headline = showBanner(feed);
  showSpeeds(feed, unit);
  showForces(feed);
  sound();
  showPosition(feed);
  showHealth(feed);
  controls.show();
  playback.show();

  const source = SOURCES[now?.source];
  $("source").toggleAttribute("hidden", !source);
  if (source) write($("source"), source.join(": "));
  const title = `${source ? `${source[0]} · ` : ""}${headline} · Bowwatch`;
  if (document.title !== title) document.title = title;
  write($("boat"), now?.boat?.name ?? "");
  write($("clock"), live ? now.clock : "");
  write($("units"), unit === "knots" ? "Show m/s" : "Show knots");
  write($("theme"), theme === "night" ? "Day colours" : "Night colours");
  write($("watched"), now?.boat?.watched ?? "");
  if (document.hidden) return;
  showLog(feed, unit);
  if (!now?.boat) return;
  plot($("hull-map"), drawHull, 0, now.boat);
  plot($("chart"), drawChart, Number($("span").value), feed.versions.seconds, live || Math.floor(feed.age));
  plot($("track"), drawTrack, Number($("reach").value), now.last_fix?.text, now.position, now.standby, live);
}

function plot(canvas, draw, span, ...inputs) {
  if (changed(canvas, theme, span, feed.hitsVersion, inputs)) draw(canvas, feed, span);
}

function sound() {
  const { now, live, lagging } = feed;
  const raised = live || lagging ? now.alerts.filter(({ state }) => state === "V") : [];
  const causes = raised.map(({ id }) => (id.startsWith("hull") ? id + now.strikes : id));
  if (causes.some((cause) => !known.has(cause))) {
    controls.lostSilenced = false; // an alert that comes late is news all the same
    if ($("banner").getBoundingClientRect().top < 0) scrollTo(0, 0);
  }
  if (live || lagging) known = new Set(causes);
  const halted = now?.ended || now?.replay?.paused || now?.replay?.seeking;
  const lost = live || performance.now() < GRACE_MS ? null : "lost";
  sounder.play(halted || (!live && controls.lostSilenced) ? null : (raised[0]?.level ?? lost), causes);
  const blocked = "No sound: the browser blocks it. Press here";
  write($("sound"), sounder.blocked ? blocked : sounder.muted ? "Sound is off" : "Sound is on");
  $("sound").classList.toggle("notice", sounder.blocked || sounder.muted);
}

// The press that unblocks sound must not also mute it, whichever the browser acts on first.
let wasBlocked = false;
$("sound").onpointerdown = $("sound").onkeydown = () => (wasBlocked = sounder.blocked);
$("sound").onclick = () => {
  sounder.muted = !wasBlocked && !sounder.muted;
  show();
};
$("units").onclick = () => {
  unit = remembered("localStorage", "unit", unit === "knots" ? "m/s" : "knots");
  show();
};
$("theme").onclick = () => {
  theme = remembered("localStorage", "theme", theme === "night" ? "day" : "night");
  show();
  drawWaveform();
};
addEventListener("keydown", (event) => {
  if (event.key === "Escape") for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  const plain = !(event.ctrlKey || event.metaKey || event.altKey || event.repeat);
  const id = KEYS[event.key.toLowerCase()];
  if (!plain || !id) return;
  event.preventDefault(); // or a list that has the focus would take the letter as a choice
  $(id).click();
});
addEventListener("hashchange", () => (feed.token = takeToken()));

const resized = new ResizeObserver((entries) => {
  for (const { target } of entries) changed(target);
  show();
  drawWaveform();
});
for (const canvas of document.querySelectorAll("canvas")) resized.observe(canvas);

const keepAwake = () => document.hidden || navigator.wakeLock?.request("screen").catch(() => {});
document.addEventListener("visibilitychange", keepAwake);
keepAwake();
setInterval(show, TICK_MS);
show();
