// Playback's clock and controls. Each open page keeps a time of its own, also through a reload.

import { byId, clock, html, offerSpeeds, refill, setText } from "./draw.js";
import { folding } from "./scales.js";

const LEAD_IN_S = 3;
const AFTER_S = 0.1; // a paused page goes just past a mark, so that it shows what happened there
const LONGEST_STEP_S = 1.5; // a page that was suspended carries on where it was
const NIGHT_S = 4; // on the wall clock, at any speed
const HALVINGS = 50;
const TONES = { warning: "caution", injected: "injected", dormant: "calm", awake: "calm" };
const KEY = `place ${location.hash}`; // the token tells one playback from the next on this port

function savedPlace() {
  try {
    return JSON.parse(sessionStorage.getItem(KEY));
  } catch {
    return null; // the browser may forbid storage
  }
}

export class Transport {
  constructor(setup) {
    const saved = savedPlace();
    this.atS = saved?.atS ?? 0;
    this.playing = saved?.playing ?? true;
    this.lengthS = 0;
    this.loaded = false;
    this.marks = [];
    this.nights = [];
    this.fold = (timeS) => timeS;
    this.tickedMs = performance.now();
    [this.seek, this.speed] = ["seek", "play-speed"].map(byId);
    byId("transport").hidden = false;
    offerSpeeds(this.speed, saved?.speed ?? setup.speed);
    this.seek.oninput = () => (this.atS = this.unfold(this.seek.valueAsNumber));
    byId("next-mark").onclick = () => (this.atS = this.nextMarkS() ?? this.atS);
    byId("play").onclick = () => {
      if (this.atEnd) this.atS = 0;
      this.playing = !this.playing;
    };
    window.addEventListener("pagehide", () => this.save());
  }

  get atEnd() {
    return this.loaded && this.atS >= this.lengthS;
  }

  save() {
    const place = { atS: this.atS, playing: this.playing, speed: Number(this.speed.value) };
    try {
      sessionStorage.setItem(KEY, JSON.stringify(place));
    } catch (error) {
      console.warn(error);
    }
  }

  /** The time at a place on the bar. */
  unfold(place) {
    if (place >= this.fold(this.lengthS)) return this.lengthS;
    let [lowS, highS] = [0, this.lengthS];
    for (let step = 0; step < HALVINGS; step++) {
      const middleS = (lowS + highS) / 2;
      if (this.fold(middleS) < place) lowS = middleS;
      else highS = middleS;
    }
    return highS;
  }

  /** Where to go to see what happened at this time. A lead-in does not reach back into a night. */
  showingS(timeS) {
    if (!this.playing) return Math.min(timeS + AFTER_S, this.lengthS);
    const morningsS = this.nights.map(([, toS]) => toS).filter((toS) => toS <= timeS);
    return Math.max(timeS - LEAD_IN_S, 0, ...morningsS);
  }

  nextMarkS() {
    return this.marks.map(({ time_s }) => this.showingS(time_s)).find((timeS) => timeS > this.atS + 0.05);
  }

  /** The time to show next. While the file is being read, it may lie beyond what there is. */
  tick() {
    const nowMs = performance.now();
    const passedS = Math.min((nowMs - this.tickedMs) / 1000, LONGEST_STEP_S);
    this.tickedMs = nowMs;
    if (this.playing && this.atS < this.lengthS) this.atS = Math.min(this.after(passedS), this.lengthS);
    if (this.atEnd) this.playing = false;
    return this.atS;
  }

  after(passedS) {
    const [fromS, toS] = this.nights.find(([, toS]) => toS > this.atS) ?? [Infinity];
    if (this.atS < fromS) return Math.min(this.atS + passedS * Number(this.speed.value), fromS);
    return Math.min(this.atS + (passedS * (toS - fromS)) / NIGHT_S, toS);
  }

  show(view) {
    [this.lengthS, this.loaded, this.marks, this.nights] = [view.length_s, view.loaded, view.marks, view.nights];
    this.fold = folding({ range: [0, this.lengthS], cuts: this.nights });
    this.seek.max = Math.ceil(this.fold(this.lengthS) * 10) / 10;
    this.seek.value = this.fold(this.atS);
    this.seek.setAttribute("aria-valuetext", clock(this.atS));
    setText("play", this.playing ? "Pause" : "Play");
    setText("elapsed", `${clock(this.atS)} / ${clock(this.lengthS)}${this.loaded ? "" : " (reading)"}`);
    byId("next-mark").disabled = this.nextMarkS() === undefined;
    refill(byId("marks"), [this.lengthS, this.marks.length, this.nights], () => [
      ...this.nights.map((night) => this.nightBand(night)),
      ...this.markButtons(),
    ]);
  }

  percent(timeS) {
    return (100 * this.fold(timeS)) / (this.fold(this.lengthS) || 1);
  }

  nightBand([fromS, toS, text]) {
    const band = html("span", "night", "night");
    band.title = text;
    band.style.left = `${this.percent(fromS)}%`;
    band.style.width = `${this.percent(toS) - this.percent(fromS)}%`;
    return band;
  }

  /** Marks too near to be told apart share a button, which goes to the first and names them all. */
  markButtons() {
    const groups = [];
    for (const mark of this.marks) {
      const near = groups.length && this.percent(mark.time_s) - this.percent(groups.at(-1)[0].time_s) < 1.2;
      if (near) groups.at(-1).push(mark);
      else groups.push([mark]);
    }
    return groups.map((marks) => {
      const tones = marks.map(({ name }) => TONES[name] ?? "bad");
      const button = html("button", [], `mark ${tones.includes("bad") ? "bad" : tones[0]}`);
      button.title = button.ariaLabel = marks.map(({ time_s, text }) => `${clock(time_s)} ${text}`).join("\n");
      button.style.left = `${this.percent(marks[0].time_s)}%`;
      // A further click goes on to the next of them.
      button.onclick = () => {
        const timesS = marks.map(({ time_s }) => this.showingS(time_s));
        const within = this.atS >= timesS[0];
        this.atS = (within && timesS.find((timeS) => timeS > this.atS + 0.05)) || timesS[0];
      };
      return button;
    });
  }
}
