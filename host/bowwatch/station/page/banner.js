import { $, changed, element, mark, write } from "./dom.js";
import { duration, SHAPES } from "./format.js";

const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}.`;

function silence(feed) {
  const { now } = feed;
  if (now?.ended) return { level: "waiting", title: "Ended", advice: "The replay is over. Its hits and alerts remain below." };
  if (now?.replay?.seeking) return { level: "waiting", title: "Seeking", advice: "" };
  if (!feed.stationAnswers) {
    const advice = "The station program does not answer. The boat's state is unknown.";
    return { level: "lost", title: Number.isFinite(feed.age) ? `No data for ${duration(feed.age)}` : "No data", advice };
  }
  const [why] = (now.link?.troubles ?? []).map(sentence);
  if (now.age_s === null) {
    const advice = why ?? "Nothing heard from the boat yet. Check its power, the radio and the baud rate.";
    return { level: "lost", title: "No data", advice };
  }
  if (feed.lagging) {
    const advice = `The boat's present state is unknown. ${why ?? ""}`;
    return { level: "lost", title: `Link lagging by ${duration(now.lag_s)}`, advice };
  }
  const advice = `Speed, force and alerts are unknown. Slow down until the link returns. ${why ?? ""}`;
  return { level: "lost", title: `Link lost for ${duration(feed.age)}`, advice };
}

function calm(now) {
  return now.ready
    ? { level: "clear", title: "No alerts", advice: now.boat.watched }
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
  $("banner").classList.toggle("marked", Boolean(top.marked));
  // Flashed from here, because a CSS animation restyles the banner at every frame.
  $("banner").classList.toggle("dark", Boolean(top.state) && Date.now() % 1000 >= 650);
  for (const path of $("symbol").children) path.classList.toggle("shown", path.dataset.for === top.level);
  // A counter in a live region would be read aloud every second.
  mark($("headline").parentNode, "aria-live", live || feed.age < 4 ? "assertive" : "off");
  write($("headline"), top.title);
  write($("standing"), top.standing ?? "");
  write($("advice"), top.advice);
  if (changed($("others"), others, live)) {
    const chip = ({ level, state, title }) =>
      element("li", { level, state }, `${live ? "" : "Last known: "}${SHAPES[level]} ${title}`);
    $("others").replaceChildren(...others.map(chip));
  }
  return top.title;
}
