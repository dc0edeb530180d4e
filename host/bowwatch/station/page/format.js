export const NOTHING = "––";

const OFF_SCALE_M_S = 25; // in the lightest ice, no speed reaches a limit
// Spelt out, because "kn" beside "kN" is misread.
const PER_M_S = { knots: 3600 / 1852, "m/s": 1 };

/** Pass Math.floor for an advised speed, which must never be rounded up. */
export function speed(m_s, unit, round = Math.round) {
  if (m_s > OFF_SCALE_M_S) return `${Math.floor(OFF_SCALE_M_S * PER_M_S[unit])}+`;
  return m_s === null ? NOTHING : (round(m_s * PER_M_S[unit] * 10 + 1e-9) / 10).toFixed(1);
}

/** Rounded down, so that a figure reads 55.0 only once a 55 kN limit is reached. */
export function force(newtons, atLeast = false) {
  if (newtons === null) return NOTHING;
  return `${atLeast ? "≥ " : ""}${(Math.floor(Math.max(0, newtons) / 100) / 10).toFixed(1)} kN`;
}

export function duration(seconds) {
  if (seconds < 60) return `${Math.round(seconds)} s`;
  return seconds < 7200 ? `${Math.floor(seconds / 60)} min` : `${Math.floor(seconds / 3600)} h`;
}

export function forceLevel(newtons, limits) {
  if (newtons >= limits.ultimate_n) return "alarm";
  if (newtons >= limits.yield_n) return "warning";
  return newtons >= limits.near_n ? "caution" : "none";
}

/** By the `level` of an impact */
export const LEVELS = ["none", "caution", "warning", "alarm"];
export const LEVEL_WORDS = ["", "near limit", "over yield", "over ultimate"];
export const SHAPES = { alarm: "▲", warning: "●", caution: "■", clear: "✓", lost: "✕", waiting: "?" };
