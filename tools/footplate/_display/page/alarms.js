// The audible alarms. A browser makes no sound until its user has touched the page.

import { byId, setText } from "./draw.js";
import { isIntervening } from "./supervision.js";

// Notes in hertz, one for each beat; 0 is a rest.
const CUES = {
  attention: [880, 0, 1175],
  overspeed: [1320, 0, 1320, 0, 1320],
  intervention: [990, 660, 990, 660, 990, 660],
  lost: [440, 330, 220],
};
const BEAT_S = 0.11;
const WARNING_HZ = 1050;
const VOLUME = 0.12;

function cueFor(before, now) {
  if (now.stale) return !before.stale && now.unexpected ? "lost" : null;
  const rises = (key) => now[key] > before[key];
  if (rises("forced")) return "intervention";
  if (rises("overspeed")) return "overspeed";
  return ["braking", "asked", "faults", "aspects"].some(rises) ? "attention" : null;
}

export class Alarms {
  constructor() {
    this.audio = this.held = null;
    this.muted = false;
    this.before = { stale: true };
    this.aspect = null;
    this.aspects = 0;
    document.addEventListener("click", ({ target }) => {
      if (target === byId("sound")) this.muted = this.audio !== null;
      this.switchTo(!this.muted);
    });
  }

  switchTo(on) {
    if (on) {
      this.audio ??= new AudioContext();
    } else {
      this.audio?.close();
      this.audio = this.held = null;
    }
    setText("sound", on ? "Sound on" : "Sound off");
  }

  /** `picture` is null when there is nothing current to sound for. */
  follow(picture, unexpected) {
    const now = picture ? this.read(picture) : { stale: true, unexpected };
    const cue = cueFor(this.before, now);
    this.before = now;
    if (!this.audio) return;
    if (cue) this.play(CUES[cue]);
    this.hold(picture?.state.status === "warning");
  }

  read({ state, cab }) {
    this.aspects += state.aspect !== this.aspect;
    this.aspect = state.aspect;
    return {
      forced: cab.forced,
      overspeed: ["overspeed", "warning"].includes(state.status) || isIntervening(state),
      braking: state.monitoring !== "ceiling",
      asked: Boolean(state.acknowledge_wanted || cab.advice?.needs_driver),
      faults: state.faults.length,
      aspects: this.aspects,
    };
  }

  tone(hertz) {
    const oscillator = new OscillatorNode(this.audio, { type: "triangle", frequency: hertz });
    oscillator.connect(new GainNode(this.audio, { gain: VOLUME })).connect(this.audio.destination);
    return oscillator;
  }

  play(notes) {
    notes.forEach((hertz, beat) => {
      if (!hertz) return;
      const [tone, startS] = [this.tone(hertz), this.audio.currentTime + beat * BEAT_S];
      tone.start(startS);
      tone.stop(startS + BEAT_S);
    });
  }

  hold(wanted) {
    if (wanted && !this.held) {
      this.held = this.tone(WARNING_HZ);
      this.held.start();
    } else if (!wanted && this.held) {
      this.held.stop();
      this.held = null;
    }
  }
}
