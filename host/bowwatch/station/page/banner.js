import { $, changed, element, mark, write } from "./dom.js";
import { duration, SHAPES } from "./format.js";

const STANDING = { V: "not acknowledged", S: "silenced", A: "acknowledged", U: "over, not acknowledged" };

function silence(feed) {
  const { now } = feed;
  if (now?.ended) return { level: "waiting", title: "Ended", advice: "The replay is over. Its impacts and alerts remain below." };
  if (!feed.stationAnswers) {
    const advice = "The station program does not answer. The boat's state is unknown.";
    return { level: "lost", title: Number.isFinite(feed.age) ? `No data for ${duration(feed.age)}` : "No data", advice };
  }
  if (now.age_s === null) {
    return { level: "lost", title: "No data", advice: "Nothing heard from the boat yet. Check its power, the radio and the baud rate." };
  }
  const advice = "Speed, force and alerts are unknown. Slow down until the link returns.";
  return { level: "lost", title: `Link lost for ${duration(feed.age)}`, advice };
}

function calm(now) {
  return now.ready
    ? { level: "clear", title: "No alerts", advice: "Load cells and speed are being watched." }
    : { level: "waiting", title: "Not ready", advice: "Waiting for a speed and for every load cell to show life." };
}

/** Shows the gravest alert and lists the rest. Returns the headline. */
export function showBanner(feed) {
  const { now, live } = feed;
  const alerts = (now?.alerts ?? []).filter((alert) => !alert.covered);
  const top = live ? (alerts[0] ?? calm(now)) : silence(feed);
  const others = live ? alerts.slice(1) : alerts;

  mark($("banner"), "data-level", top.level);
  mark($("banner"), "data-state", top.state ?? "");
  $("banner").classList.toggle("marked", top.state === "A" && top.id.startsWith("hull"));
  // Flashed from here, because a CSS animation restyles the banner at every frame.
  $("banner").classList.toggle("dark", Boolean(top.state) && Date.now() % 1000 >= 650);
  for (const path of $("symbol").children) path.classList.toggle("shown", path.dataset.for === top.level);
  // A counter in a live region would be read aloud every second.
  mark($("headline").parentNode, "aria-live", live || feed.age < 4 ? "assertive" : "off");
  write($("headline"), top.title);
  const standing = top.level === "caution" ? "" : ` · ${STANDING[top.state]}`;
  write($("standing"), top.state ? top.level + standing : "");
  write($("advice"), top.advice);
  if (changed($("others"), others, live)) {
    const chip = ({ level, state, title }) =>
      element("li", { level, state }, `${live ? "" : "Last known: "}${SHAPES[level]} ${title}`);
    $("others").replaceChildren(...others.map(chip));
  }
  return top.title;
}
