// A command changes nothing on the page by itself: it is pending until the boat answers,
// and what is shown is always the boat's own report.

import { $, changed, mark, write } from "./dom.js";

const CONFIRMED_MS = 4000;
const FAILED_MS = 30_000;
// The commands that cannot be taken back: the name of each, and what is asked first
const QUESTIONS = {
  reset_mark: [
    "Reset",
    "Reset the hull mark?",
    "Do this only after the hull has been inspected. The boat's hull lamp goes out. The hit stays in its log.",
  ],
  rezero: [
    "Re-zero",
    "Re-zero the load cells?",
    "The boat must lie at rest, with nothing touching a panel. Any load there now will be taken for zero.",
  ],
};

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
    press("reset-mark", (button) => this.#ask(button, "reset_mark"));
    press("rezero", (button) => this.#ask(button, "rezero"));
    $("ice").onchange = () => {
      this.#report($("ice-result"), "");
      onChange();
    };
  }

  show() {
    const { now, live, control } = this.#feed;
    if (live) this.lostSilenced = false;
    const reason = now && (now.no_commands || (control ? "" : "no valid token"));
    $("watching").toggleAttribute("hidden", !reason || Boolean(now.replay && control));
    write($("watching"), `Watching only: ${reason}`);
    // Also beside the buttons, since on a small screen the settings are out of sight
    if (changed($("answer-result"), reason)) this.#report($("answer-result"), reason && !now.replay ? "Watching only" : "");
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
    this.#enable($("silence"), live ? able && this.#ids("V").length : !this.lostSilenced && !now?.ended && !now?.replay?.paused);
    this.#enable($("set-ice"), able);
    this.#enable($("reset-mark"), able && now.alerts.some(({ marked }) => marked));
    this.#enable($("rezero"), able);
    // An answer holds only for the state that the question was put in.
    if (changed($("question"), able, now?.strikes, able && this.#ids("V"))) $("question").close();
  }

  #ask(button, action) {
    const [name, title, text] = QUESTIONS[action];
    write($("question-title"), title);
    write($("question-text"), text);
    write($("confirm"), `Yes, ${name.toLowerCase()}`);
    $("confirm").onclick = () => this.#send(button, $("hull-result"), name, { action, confirmed: true });
    $("impact").close();
    $("question").show();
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
    const error = await this.#feed.post("command", command);
    this.#pending.delete(button);
    if (error) this.#report(result, `Not confirmed: ${error}`, true, FAILED_MS);
    else this.#report(result, `${name} confirmed by the boat`, false, CONFIRMED_MS);
    this.#onChange();
  }
}
