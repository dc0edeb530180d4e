// A command changes nothing on the page by itself: it is pending until the boat answers,
// and what is shown is always the boat's own report.

import { $, changed, mark, write } from "./dom.js";

const CONFIRMED_MS = 4000;
const FAILED_MS = 30_000;
const PATIENCE_MS = 15_000;

export class Controls {
  lostSilenced = false;
  #feed;
  #onChange;
  #pending = new Set();
  #timers = new Map();

  constructor(feed, onChange) {
    this.#feed = feed;
    this.#onChange = onChange;
    const press = (id, act) => {
      $(id).onclick = (event) => {
        event.preventDefault();
        if ($(id).getAttribute("aria-disabled") !== "true") act($(id));
      };
    };
    // Naming the alerts on show keeps a late command from answering one that nobody has seen.
    press("acknowledge", (button) =>
      this.#send(button, $("answer-result"), "Acknowledge", { action: "acknowledge", alerts: this.#ids("VSU") }),
    );
    press("silence", (button) => {
      if (feed.live) this.#send(button, $("answer-result"), "Silence", { action: "silence", alerts: this.#ids("V") });
      else this.lostSilenced = true;
      onChange();
    });
    press("set-ice", (button) =>
      this.#send(button, $("ice-result"), "Ice setting", { action: "set_ice", ice: $("ice").value }),
    );
    $("ice").onchange = () => {
      this.#report($("ice-result"), "");
      onChange();
    };
  }

  show() {
    const { now, live, control } = this.#feed;
    if (live) this.lostSilenced = false;
    const reason = now && (now.no_commands || (control ? "" : "no valid token"));
    $("watching").toggleAttribute("hidden", !reason);
    write($("watching"), `Watching only: ${reason}`);
    const able = live && !reason;
    const presets = now?.boat?.ice ?? [];
    const current = presets[now?.ice]?.name;
    if (changed($("ice"), presets, current)) {
      $("ice").replaceChildren(...presets.map(({ name, text }) => new Option(`${name}: ${text}`, name)));
      $("ice").value = current;
    }
    $("ice").toggleAttribute("disabled", !able);
    if (!able && $("ice").value !== current) $("ice").value = current;
    const chosen = able && $("ice").value !== current;
    if (!this.#pending.has($("set-ice")) && !this.#timers.get($("ice-result"))) {
      write($("ice-result"), chosen ? `Not set yet: the boat is on “${current}”` : "");
      mark($("ice-result"), "data-failed", chosen);
    }
    this.#enable($("acknowledge"), able && this.#ids("VSU").length);
    this.#enable($("silence"), live ? able && this.#ids("V").length : !this.lostSilenced && !now?.ended);
    this.#enable($("set-ice"), chosen);
  }

  #ids(states) {
    return this.#feed.now.alerts.filter(({ state }) => states.includes(state)).map(({ id }) => id);
  }

  // Not `disabled`, which would throw a keyboard user's focus away.
  #enable(button, wanted) {
    mark(button, "aria-busy", this.#pending.has(button));
    mark(button, "aria-disabled", !wanted || this.#pending.has(button));
  }

  #report(node, text, failed = false, lastsMs = 0) {
    write(node, text);
    mark(node, "data-failed", failed);
    clearTimeout(this.#timers.get(node));
    this.#timers.set(node, lastsMs && setTimeout(() => this.#report(node, ""), lastsMs));
  }

  async #send(button, result, name, command) {
    this.#pending.add(button);
    this.#report(result, `${name} pending…`);
    this.#onChange();
    let error;
    try {
      const response = await fetch("command", {
        method: "POST",
        headers: { Authorization: `Bearer ${this.#feed.token}`, "Content-Type": "application/json" },
        body: JSON.stringify(command),
        signal: AbortSignal.timeout(PATIENCE_MS),
      });
      if (!response.ok) error = (await response.json()).error;
    } catch {
      error = "the station does not answer";
    }
    this.#pending.delete(button);
    if (error) this.#report(result, `Not confirmed: ${error}`, true, FAILED_MS);
    else this.#report(result, `${name} confirmed by the boat`, false, CONFIRMED_MS);
    this.#onChange();
  }
}
