// What the plots share.

import { limit } from "./format.js";

/** A cleared context in CSS pixels, with the page's colours and type. */
export function prepare(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  const style = getComputedStyle(canvas);
  const em = parseFloat(style.fontSize) * 0.82;
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = `${em}px ${style.fontFamily}`;
  pen.textBaseline = "middle";
  pen.lineJoin = "round";
  const colour = (name) => style.getPropertyValue(`--${name}`);

  /** A null among the points lifts the pen. */
  function line(points, ink, thickness = 1, dashes = []) {
    pen.beginPath();
    points.forEach((point, i) => point && (points[i - 1] ? pen.lineTo(...point) : pen.moveTo(...point)));
    pen.strokeStyle = colour(ink);
    pen.lineWidth = thickness;
    pen.setLineDash(dashes);
    pen.stroke();
  }

  function label(text, x, y, align = "left", ink = "soft") {
    pen.textAlign = align;
    pen.setLineDash([]);
    pen.strokeStyle = colour("card");
    pen.lineWidth = 3;
    pen.strokeText(text, x, y);
    pen.fillStyle = colour(ink);
    pen.fillText(text, x, y);
  }

  /** The shape of an alert level: triangle, disc or square; a dot for none. An estimate is `hollow`. */
  function symbol(level, x, y, size, hollow = false) {
    pen.beginPath();
    if (level === "alarm") {
      for (const [dx, dy] of [[0, -1.3], [1.2, 0.9], [-1.2, 0.9]]) pen.lineTo(x + dx * size, y + dy * size);
    } else if (level !== "caution") pen.arc(x, y, size, 0, 2 * Math.PI);
    else pen.rect(x - 0.7 * size, y - 0.7 * size, 1.4 * size, 1.4 * size);
    pen.closePath();
    const grave = level === "alarm" || level === "warning";
    pen.fillStyle = colour(hollow ? "card" : level === "none" ? "measured" : `${level}-mark`);
    pen.strokeStyle = colour(hollow && grave ? `${level}-ink` : "ink");
    pen.lineWidth = hollow && grave ? 2.5 : 1.2;
    pen.setLineDash([]);
    pen.fill();
    pen.stroke();
  }

  return { pen, width, height, em, colour, line, label, symbol };
}

/** The greatest of 1, 2 or 5 times a power of ten that is at most `most`. */
export function roundStep(most) {
  const power = 10 ** Math.floor(Math.log10(most));
  return power * [5, 2, 1].find((factor) => factor * power <= most * (1 + 1e-9));
}

/** Draws a force axis with the limits that fall within it. Returns the plot's edges and scale. */
export function forceAxis({ width, height, em, line, label }, low, high, limits) {
  const box = { left: 2.6 * em, right: width - 4.6 * em, top: 0.8 * em, bottom: height - 1.6 * em };
  const y = (newtons) => box.bottom - ((newtons - low) / (high - low)) * (box.bottom - box.top);
  const across = (newtons, ...style) => line([[box.left, y(newtons)], [box.right, y(newtons)]], ...style);
  const step = roundStep((high - low) / Math.max(2, (box.bottom - box.top) / (4 * em)));
  for (let newtons = Math.ceil(low / step) * step; newtons <= high; newtons += step) {
    across(newtons, "rule");
    label(String(newtons / 1000 + 0), box.left - 5, y(newtons), "right");
  }
  const apart = Math.max(0, em - (y(limits.yield_n) - y(limits.ultimate_n))) / 2;
  for (const [newtons, name, ink, dashes, nudge] of [
    [limits.yield_n, "yield", "warning-ink", [6, 4], apart],
    [limits.ultimate_n, "ult.", "alarm-ink", [], -apart],
  ]) {
    if (newtons > high) continue;
    across(newtons, ink, 2, dashes);
    label(`${limit(newtons)} ${name}`, box.right + 7, y(newtons) + nudge, "left", ink);
  }
  return { ...box, y };
}
