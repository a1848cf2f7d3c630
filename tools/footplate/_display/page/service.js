// The strip under the cab of a train with automatic driving: its next stop, and who has the train.

import { command } from "./api.js";
import { byId, setText } from "./draw.js";

const UNKNOWN = "–";
const EXACT_WITHIN_M = 10;
const LATE_S = -2;
const STANDING_MPS = 0.05;
const DRIVERS = { automatic: "Automatic", manual: "Driver", failed: "Failed" };

function distanceText({ stop_distance_m: toGoM }) {
  if (toGoM === null) return UNKNOWN;
  const size = Math.abs(toGoM).toFixed(Math.abs(toGoM) < EXACT_WITHIN_M ? 2 : 0);
  return `${size} m${toGoM < 0 && Number(size) ? " past" : ""}`;
}

function timeText({ time_in_hand_s: inHandS }) {
  if (inHandS === null) return UNKNOWN;
  const whole = Math.round(inHandS);
  return whole < 0 ? `${-whole} s late` : `${whole} s`;
}

function fill(id, text, tone = "") {
  setText(id, text);
  byId(id).dataset.tone = tone;
}

export class Service {
  /** The switch between automatic driving and the driver is on the train, so only a simulated one can be worked. */
  constructor(setup) {
    this.key = byId("take-over");
    this.key.hidden = !setup.parts.train;
    this.wanted = "";
    this.key.onclick = () => command(this.wanted);
  }

  show(view, commanding) {
    const state = view?.picture?.state;
    const driving = state?.driving;
    byId("service").hidden = !driving;
    if (!driving) return;
    setText("stop-label", driving.at_stop ? "At" : "Next stop");
    fill("next-stop", driving.next_stop ?? UNKNOWN);
    fill("stop-distance", distanceText(driving));
    fill("doors", driving.doors, { released: "good", open: "caution" }[driving.doors]);
    fill("time-in-hand", timeText(driving), driving.time_in_hand_s < LATE_S ? "caution" : "");
    fill("driven-by", DRIVERS[driving.by] ?? driving.by, { automatic: "good", failed: "bad" }[driving.by]);
    this.offer(view.handle ?? null, state, commanding);
  }

  /** Taking over leaves a running train coasting, and a standing one braked. */
  offer(handle, { speed_mps: speedMps }, commanding) {
    const taken = handle !== null;
    this.wanted = `sim drive ${taken ? "auto" : Math.abs(speedMps) < STANDING_MPS ? -1 : 0}`;
    setText("take-over", taken ? "Hand back" : "Take over");
    this.key.disabled = !commanding;
  }
}
