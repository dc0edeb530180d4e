// The track on a plane that touches the globe at the boat, north up. It holds near the poles
// and across the date line.

import { prepare, roundStep } from "./canvas.js";
import { LEVELS } from "./format.js";

const EARTH_M = 6_371_000;
const LEAST_M = 60;
const RADIAN = Math.PI / 180;

function eastNorth([lat0, lon0], lat, lon) {
  const [a0, a, turn] = [lat0 * RADIAN, lat * RADIAN, (lon - lon0) * RADIAN];
  const north = Math.cos(a0) * Math.sin(a) - Math.sin(a0) * Math.cos(a) * Math.cos(turn);
  return [EARTH_M * Math.cos(a) * Math.sin(turn), EARTH_M * north];
}

export function drawTrack(canvas, feed, span) {
  const { pen, width, height, em, colour, line, label, symbol } = prepare(canvas);
  const { position, time_s: end } = feed.now;
  const fix = feed.now.last_fix;
  const boat = fix && [fix.lat_deg, fix.lon_deg];
  if (!boat) return label("No position yet", width / 2, height / 2, "center");

  const fixes = feed.history.track.filter(([time]) => time > end - span);
  const hits = feed.hits.filter((hit) => hit.lat_deg !== null && hit.time_s > end - span);
  const path = fixes.map(([, lat, lon]) => eastNorth(boat, lat, lon));
  const spots = hits.map((hit) => eastNorth(boat, hit.lat_deg, hit.lon_deg));
  const [[west, east], [south, north]] = [0, 1].map((axis) => {
    const values = [0, ...path.map((point) => point[axis]), ...spots.map((point) => point[axis])];
    return [Math.min(...values), Math.max(...values)];
  });
  const scale = Math.min(
    Math.max(1, width - 3.5 * em) / Math.max(LEAST_M, east - west),
    Math.max(1, height - 5 * em) / Math.max(LEAST_M, north - south),
  );
  const place = ([e, n]) => [
    width / 2 + (e - (west + east) / 2) * scale,
    (height - em) / 2 - (n - (south + north) / 2) * scale,
  ];

  const joined = path.flatMap((point, i) => (fixes[i][3] ? [place(point)] : [null, place(point)]));
  line([...joined, ...(position ? [place([0, 0])] : [])], "soft", 1.5);
  pen.fillStyle = colour("measured");
  hits.forEach((hit, i) => hit.level || pen.fillRect(...place(spots[i]).map((at) => at - 1.5), 3, 3));
  for (const level of [1, 2, 3]) {
    hits.forEach((hit, i) => hit.level === level && symbol(LEVELS[level], ...place(spots[i]), 5, hit.estimated));
  }

  const ring = (x, y, radius) => {
    pen.beginPath();
    pen.arc(x, y, radius, 0, 2 * Math.PI);
    pen.strokeStyle = colour("forecast");
    pen.lineWidth = radius / 3;
    pen.stroke();
  };
  const ray = (degrees, from, to, ...style) => {
    const [x, y] = place([0, 0]);
    line([from, to].map((far) => [x + far * Math.sin(degrees * RADIAN), y - far * Math.cos(degrees * RADIAN)]), ...style);
  };
  if (fix.bearing_deg !== null) ray(fix.bearing_deg + 180, 9, fix.range_m * scale, "soft", 1, [2, 4]);
  if (fix.course_deg !== null) ray(fix.course_deg, 9, 22, "forecast", 3);
  ring(...place([0, 0]), 9);

  const metres = roundStep(width / 3 / scale);
  const foot = height - em / 2;
  line([[1, foot - 5], [1, foot], [metres * scale, foot], [metres * scale, foot - 5]], "soft", 1.5);
  label(metres < 1000 ? `${metres} m` : `${metres / 1000} km`, metres * scale + 6, foot - 1);
  ring(width - 7, foot - 1, 5);
  label(position && feed.live ? "boat" : "last fix", width - 17, foot - 1, "right");
  label("N ↑", width, em / 2 + 1, "right");
}
