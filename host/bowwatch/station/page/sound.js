// Each signal is one looped buffer, which plays on while a hidden tab's timers are throttled.

// The alarm and the warning have the rhythm of the boat's own buzzer.
const SIGNALS = {
  alarm: { hertz: 1320, starts: [0, 0.3, 0.6], beep: 0.15, period: 2 },
  warning: { hertz: 880, starts: [0, 0.5], beep: 0.3, period: 60 },
  lost: { hertz: 520, starts: [0], beep: 0.9, period: 5 },
};
const RATE_HZ = 8000;
const FADE_S = 0.01;

export class Sounder {
  muted = false;
  #context = window.AudioContext ? new AudioContext() : null;
  #source = null;
  #signal = null;
  #causes = [];

  constructor(onChange) {
    if (this.#context) this.#context.onstatechange = onChange;
    for (const gesture of ["click", "keydown"]) addEventListener(gesture, () => this.#context?.resume());
  }

  get blocked() {
    return this.#context?.state !== "running";
  }

  /** Play a signal, or none for null. A cause that is new starts it again. */
  play(signal, causes) {
    if (this.muted || this.blocked) signal = null;
    const fresh = causes.some((cause) => !this.#causes.includes(cause));
    this.#causes = causes;
    if (signal === this.#signal && !fresh) return;
    this.#signal = signal;
    this.#source?.stop();
    this.#source = null;
    if (!signal) return;
    this.#source = new AudioBufferSourceNode(this.#context, { buffer: render(SIGNALS[signal]), loop: true });
    this.#source.connect(this.#context.destination);
    this.#source.start();
  }
}

function render({ hertz, starts, beep, period }) {
  const buffer = new AudioBuffer({ length: period * RATE_HZ, sampleRate: RATE_HZ });
  const samples = buffer.getChannelData(0);
  for (const start of starts) {
    for (let i = 0; i < beep * RATE_HZ; i++) {
      const t = i / RATE_HZ;
      const level = 0.8 * Math.min(1, t / FADE_S, (beep - t) / FADE_S);
      samples[Math.round(start * RATE_HZ) + i] = level * Math.sin(2 * Math.PI * hertz * t);
    }
  }
  return buffer;
}
