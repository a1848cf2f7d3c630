// Tells a live run that the page is open, so that it does not end under the user's hands.

import { sayOpen } from "./api.js";
import { byId, setText } from "./draw.js";

const EVERY_MS = 1000;

export class Closing {
  constructor() {
    this.saidMs = -Infinity;
    this.wasFilling = false;
    byId("keep").hidden = false;
  }

  /** `filling` says whether a form is in use. */
  report(filling) {
    filling ||= byId("keep-running").checked;
    if (filling === this.wasFilling && performance.now() - this.saidMs < EVERY_MS) return;
    [this.saidMs, this.wasFilling] = [performance.now(), filling];
    sayOpen(filling);
  }

  show(closing, finished) {
    byId("keep").hidden = finished;
    setText("closing", closing && !finished ? this.text(closing) : "");
  }

  text({ at_rest, kept, in_s }) {
    const cause = at_rest ? "Nothing more is due" : kept ? "The time is up" : "Time limit";
    return in_s === null ? `${cause}: the run waits for you.` : `${cause}: the run ends in ${Math.ceil(in_s)} s.`;
  }
}
