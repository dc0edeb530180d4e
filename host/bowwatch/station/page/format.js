export const NOTHING = "––";

const MILE_M = 1852;
const OFF_SCALE_M_S = 25; // a released node advises up to where no speed reaches a limit
// Spelt out, because "kn" beside "kN" is misread.
export const PER_M_S = { knots: 3600 / MILE_M, "m/s": 1 };

/** Pass Math.floor for an advised speed, which must never be rounded up. */
export function speed(m_s, unit, round = Math.round) {
  if (m_s > OFF_SCALE_M_S) return `${Math.floor(OFF_SCALE_M_S * PER_M_S[unit])}+`;
  return m_s === null ? NOTHING : (round(m_s * PER_M_S[unit] * 10 + 1e-9) / 10).toFixed(1);
}

export function duration(seconds) {
  if (seconds < 60) return `${Math.round(seconds)} s`;
  return seconds < 7200 ? `${Math.floor(seconds / 60)} min` : `${Math.floor(seconds / 3600)} h`;
}

export function elapsed(seconds) {
  const two = (count) => String(Math.floor(count) % 60).padStart(2, "0");
  const minutes = seconds < 3600 ? Math.floor(seconds / 60) : `${Math.floor(seconds / 3600)}:${two(seconds / 60)}`;
  return `${minutes}:${two(seconds)}`;
}

export function angle(degrees) {
  return `${String(Math.round(degrees) % 360).padStart(3, "0")}°T`;
}

export function distance(metres) {
  return metres < MILE_M / 2 ? `${Math.round(metres)} m` : `${(metres / MILE_M).toFixed(2)} NM`;
}

/** A limit in kN, for a scale. */
export function limit(newtons) {
  return Math.floor(newtons / 100) / 10;
}

export function forceLevel(newtons, limits) {
  if (newtons >= limits.ultimate_n) return "alarm";
  if (newtons >= limits.yield_n) return "warning";
  return newtons >= limits.near_n ? "caution" : "none";
}

/** By the `level` of a hit */
export const LEVELS = ["none", "caution", "warning", "alarm"];
export const SHAPES = { alarm: "▲", warning: "●", caution: "■", clear: "✓", lost: "✕", waiting: "?" };
