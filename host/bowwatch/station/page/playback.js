// The controls of a replay, which all its viewers share.

import { $, changed, element, mark, write } from "./dom.js";
import { elapsed } from "./format.js";

const SPEEDS = [0.5, 1, 2, 4, 8, 16, 64];
const JUST_PASSED_S = 1.5; // an alert so recent is passed over on the way back, unless paused

export class Playback {
  #feed;
  #dragging = false;

  constructor(feed) {
    this.#feed = feed;
    const press = (id, wanted) => {
      $(id).onclick = () => $(id).getAttribute("aria-disabled") === "true" || this.#steer(wanted());
    };
    press("pause", () => (feed.now.ended ? { position_s: 0, paused: false } : { paused: !feed.now.replay.paused }));
    press("previous-alert", () => ({ position_s: this.#previous().position_s }));
    press("next-alert", () => ({ position_s: this.#next().position_s }));
    $("pace").onchange = () => this.#steer({ speed: Number($("pace").value) });
    $("jump").onchange = () => {
      this.#steer({ position_s: Number($("jump").value) });
      $("jump").selectedIndex = 0;
    };
    $("seek").oninput = () => (this.#dragging = true);
    $("seek").onchange = async () => {
      await this.#steer({ position_s: Number($("seek").value) });
      this.#dragging = false;
    };
  }

  show() {
    const { now, control, history, versions } = this.#feed;
    const replay = now?.replay;
    $("playback").toggleAttribute("hidden", !replay);
    mark($("pause"), "aria-disabled", !(replay && control));
    mark($("previous-alert"), "aria-disabled", !(replay && control && this.#previous()));
    mark($("next-alert"), "aria-disabled", !(replay && control && this.#next()));
    if (!replay) return;
    for (const id of ["seek", "jump", "pace"]) $(id).toggleAttribute("disabled", !control);
    write($("pause"), now.ended ? "Again" : replay.paused ? "Play" : "Pause");
    mark($("seek"), "max", replay.length_s);
    if (!this.#dragging) $("seek").value = replay.position_s;
    write($("played"), `${elapsed(Number($("seek").value))} of ${elapsed(replay.length_s)}`);
    if (changed($("pace"), replay.speed)) {
      const speeds = [...new Set([...SPEEDS, replay.speed])].sort((a, b) => a - b);
      $("pace").replaceChildren(...speeds.map((times) => new Option(`${times}×`, times)));
      $("pace").value = replay.speed;
    }
    if (!changed($("jump"), versions.marks)) return;
    const options = history.marks.map(({ position_s, title }) => new Option(`${elapsed(position_s)} ${title}`, position_s));
    $("jump").replaceChildren(new Option("Jump to alert", ""), ...options);
    const ticks = history.marks.map(({ position_s, level }) => {
      const tick = element("li", { level });
      tick.style.left = `${(100 * position_s) / replay.length_s}%`;
      return tick;
    });
    $("alert-marks").replaceChildren(...ticks);
  }

  #previous() {
    const { position_s, paused } = this.#feed.now.replay;
    return this.#feed.history.marks.findLast((it) => it.position_s < position_s - (paused ? 0 : JUST_PASSED_S));
  }

  #next() {
    return this.#feed.history.marks.find((it) => it.position_s > this.#feed.now.replay.position_s);
  }

  #steer(wanted) {
    return this.#feed.post("replay", wanted);
  }
}
