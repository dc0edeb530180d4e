// Each second's greatest force is a bar from zero, so no peak is lost however many share a pixel.

import { forceAxis, prepare } from "./canvas.js";
import { duration, LEVELS } from "./format.js";

const HOLE_S = 2.5; // between seconds, beyond which nothing is known

export function drawChart(canvas, feed, span) {
  const tools = prepare(canvas);
  const { pen, em, colour, line, label, symbol } = tools;
  const { limits } = feed.now.boat;
  const end = feed.now.time_s + (feed.live || feed.now.ended ? 0 : feed.age);
  const start = end - span;
  const seconds = feed.history.seconds.filter(([time]) => time > start).sort((a, b) => a[0] - b[0]);
  const impacts = feed.hits.filter(({ time_s, estimated }) => time_s > start && !estimated);
  const peaks = [...seconds, ...impacts.map(({ time_s, peak_n }) => [time_s, peak_n])];
  // A forecast may run off the top; a measurement never does.
  const high = 1.12 * Math.max(1.1 * limits.ultimate_n, ...peaks.map(([, newtons]) => newtons));
  const { left, right, top, bottom, y } = forceAxis(tools, 0, high, limits);
  const x = (time) => left + Math.min(1, Math.max(0, (time - start) / span)) * (right - left);

  let known = start;
  for (const [time] of [...seconds, [end]]) {
    if (time - known > HOLE_S) {
      const wide = Math.max(1, x(time - 1) - x(known));
      pen.fillStyle = colour("soft");
      pen.globalAlpha = 0.18;
      pen.fillRect(x(known), top, wide, bottom - top);
      pen.globalAlpha = 1;
      if (wide > 4 * em) label("no data", x(known) + wide / 2, bottom - em, "center");
    }
    known = time;
  }
  label(`${duration(span)} ago`, left, bottom + em);
  label(duration(span / 2), (left + right) / 2, bottom + em, "center");
  label("now", right, bottom + em, "right");

  const forecast = seconds.flatMap(([time, , newtons], i) => [
    ...(i && time - seconds[i - 1][0] > HOLE_S ? [null] : []),
    newtons === null ? null : [x(time), y(Math.min(newtons, high))],
  ]);
  line(forecast, "forecast", 2.5);
  pen.fillStyle = colour("measured");
  const bar = (from, to, newtons) => {
    const tall = Math.max(1.5, bottom - y(newtons));
    pen.fillRect(x(from), bottom - tall, Math.max(1.5, x(to) - x(from)), tall);
  };
  for (const [time, newtons] of seconds) bar(time - 1, time, newtons);
  for (const { time_s, peak_n } of impacts) bar(time_s, time_s, peak_n);
  for (const { time_s, peak_n, level } of impacts) if (level) symbol(LEVELS[level], x(time_s), y(peak_n), 5);
}
