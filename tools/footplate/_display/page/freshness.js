// Whether the picture may be believed, and if not, why.

import { clock } from "./draw.js";

const STALE_AFTER_S = 1;

const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}.`;
const notCurrent = (title, detail, more = {}) => ({ title, detail, ...more });
const alarming = (title, detail) => notCurrent(title, detail, { unexpected: true });

/**
 * Null while the picture is current. `silentS` is the time since the server last answered, and
 * `refusal` is what it said if it would not.
 */
export function whyStale(view, silentS, refusal, setup) {
  const picture = view?.picture;
  const recording = setup?.recording;
  if (refusal) return notCurrent("No access", `Open the whole address that footplate printed: ${refusal}.`);
  if (picture?.end) {
    const { verdict, reasons, cause, judged } = picture.end;
    const lines = [cause, ...reasons.map(sentence), judged && `Judged on ${judged}.`];
    return notCurrent(`Run ended: ${verdict}`, lines.filter(Boolean).join("\n"), { tone: verdict, recording });
  }
  if (view?.over) {
    const detail = view.problem || "The run's process ended without a verdict. It may have been killed.";
    return { ...alarming("Cut short", detail), recording };
  }
  if (silentS > STALE_AFTER_S) return alarming("No connection", `Nothing heard for ${silentS.toFixed(0)} s.`);
  if (!picture?.state) return notCurrent("Waiting", "The controller has not reported yet.");
  if (picture.state.mode === "dormant") {
    return notCurrent("Controller asleep", `These are its values at ${clock(picture.state.time_ns / 1e9)}.`, { asleep: true });
  }
  const ageS = view.age_s + silentS + (picture.time_ns - picture.state.time_ns) / 1e9;
  if (ageS > STALE_AFTER_S) return alarming("Stale data", `The controller has been silent for ${ageS.toFixed(0)} s.`);
  return null;
}
