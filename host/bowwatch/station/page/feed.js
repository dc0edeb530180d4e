// The station answers each request with the present state and the history that we lack.
// Timing every answer from its own request means that one held up in a buffer arrives old.

const STALE_S = 2.8;
const GIVE_UP_S = 6;
const RETRY_MS = 500;
const PATIENCE_MS = 25_000;

/** One clock may stop while the machine sleeps and the other may be set back, so both count. */
function stopwatch() {
  const steady = performance.now();
  const wall = Date.now();
  return () => Math.max(performance.now() - steady, Date.now() - wall) / 1000;
}

export class Feed {
  now = null;
  history = { seconds: [], track: [], light: [], hard: [], light_shocks: [], hard_shocks: [], events: [], marks: [] };
  versions = {}; // for each series, a number that changes when it does
  control = false;
  #socket = null;
  #sinceAsked = stopwatch();
  #sinceAnswer = () => Infinity;

  constructor(token, onChange) {
    this.token = token;
    this.onChange = onChange;
    this.#connect();
    setInterval(() => this.#sinceAsked() > GIVE_UP_S && this.#connect(), RETRY_MS);
  }

  /** Seconds since the boat was last heard, at most. */
  get age() {
    return (this.now?.age_s ?? Infinity) + this.#sinceAnswer();
  }

  get live() {
    return this.age < STALE_S && !this.now.ended;
  }

  /** Data still arrives, but too late to be trusted. */
  get lagging() {
    return !this.live && this.stationAnswers && !this.now.ended && this.now.lag_s > STALE_S / 2;
  }

  get stationAnswers() {
    return this.#sinceAnswer() < STALE_S - 1;
  }

  get hits() {
    const { light, hard, light_shocks, hard_shocks } = this.history;
    return [...light, ...hard, ...light_shocks, ...hard_shocks];
  }

  get hitsVersion() {
    const { light, hard, light_shocks, hard_shocks } = this.versions;
    return [light, hard, light_shocks, hard_shocks];
  }

  /** Resolves to the reason for a failure, or to nothing. */
  async post(route, body) {
    try {
      const response = await fetch(route, {
        method: "POST",
        headers: { Authorization: `Bearer ${this.token}`, "Content-Type": "application/json" },
        body: JSON.stringify(body),
        signal: AbortSignal.timeout(PATIENCE_MS),
      });
      return response.ok ? undefined : (await response.json()).error;
    } catch {
      return "the station does not answer";
    }
  }

  #connect() {
    const old = this.#socket;
    const socket = new WebSocket(new URL("live", location.href).href.replace(/^http/, "ws"));
    this.#socket = socket;
    old?.close();
    this.#sinceAsked = stopwatch();
    socket.onopen = () => this.#ask();
    socket.onclose = () => setTimeout(() => socket === this.#socket && this.#connect(), RETRY_MS);
    socket.onmessage = ({ data }) => socket === this.#socket && this.#take(JSON.parse(data));
  }

  #ask() {
    this.#sinceAsked = stopwatch();
    this.#socket.send(this.token);
  }

  #take(answer) {
    const sinceAsked = this.#sinceAsked;
    this.#sinceAnswer = () => sinceAsked() - answer.held_s;
    this.now = answer.now;
    this.control = answer.control;
    for (const [name, { kept, added }] of Object.entries(answer.history)) {
      const all = this.history[name].concat(added);
      this.history[name] = all.slice(all.length - kept);
      this.versions[name] = (this.versions[name] ?? 0) + 1;
    }
    this.#ask();
    this.onChange();
  }
}
