// The line ahead: gradients, limits and the end of the authority. The train is at the bottom.

import { KMH_PER_MPS, box, byId, clamp, colour, facing, filled, label, stroked } from "./draw.js";

const RANGES_M = [1000, 2000, 4000, 8000]; // the controller looks no further
const LINES = [0, 1 / 40, 1 / 20, 3 / 40, 1 / 10, 1 / 8, 1 / 4, 1 / 2, 1];
const PROFILE = { x: 147, width: 93 };
const LABEL_HEIGHT = 13;
const UP = "l6 -9l6 9z";
const DOWN = "m0 -9l6 9l6 -9z";
let rangeIndex = 2;

function heightOf(distanceM) {
  const fortieths = clamp((40 * distanceM) / RANGES_M[rangeIndex], 0, 40);
  return fortieths <= 1 ? 283 - 33 * fortieths : 250 - (229 * Math.log(fortieths)) / Math.log(40);
}

/** Steps as stretches ahead of where the train is now, with equal neighbours joined. */
function stretches(steps, runM, endM) {
  const changes = steps.filter(([, value], index) => value !== steps[index - 1]?.[1]);
  return changes
    .map(([atM, value], index) => {
      const toM = Math.min((changes[index + 1]?.[0] ?? Infinity) - runM, endM);
      return { fromM: index ? Math.max(atM - runM, 0) : 0, toM, value };
    })
    .filter(({ fromM, toM }) => toM > fromM);
}

function authorityM(state, direction) {
  if (state.end_of_authority_m === null || state.min_m === null) return Infinity;
  const frontM = state.position_m ?? (state.min_m + state.max_m) / 2;
  return Math.max(direction * (state.end_of_authority_m - frontM), 0);
}

function* grid() {
  for (const share of LINES) {
    const distanceM = share * RANGES_M[rangeIndex];
    const [y, strong] = [heightOf(distanceM), [0, 1 / 8, 1].includes(share)];
    yield stroked(`M40 ${y}H240`, strong ? "medium" : "dark", strong ? 2 : 1);
    if (!share || share >= 1 / 8) {
      yield label(37, y - (share ? 0 : 2), distanceM, 10, "medium", { "text-anchor": "end" });
    }
  }
}

function* gradients(parts) {
  for (const { fromM, toM, value } of parts) {
    const [top, height] = [heightOf(toM), heightOf(fromM) - heightOf(toM)];
    const [ground, ink, sign] = value < 0 ? ["dark", "white", "−"] : ["grey", "black", "+"];
    yield box(115, top, 18, height, ground, { stroke: colour("black"), "stroke-width": 0.7 });
    if (height > LABEL_HEIGHT) yield label(124, top + height / 2, Math.abs(value), 10, ink);
    if (height > 3 * LABEL_HEIGHT && value) {
      yield* [top + 7, top + height - 7].map((y) => label(124, y, sign, 10, ink));
    }
  }
}

/** It narrows by quarters at each reduction, and never widens again. */
function* profile(parts) {
  let share = 1;
  for (const { fromM, toM, value } of parts) {
    const ratio = value / parts[0].value;
    share = value ? Math.min(share, Math.max(Math.floor(4 * ratio), 1) / 4) : 0;
    const height = heightOf(fromM) - heightOf(toM);
    yield box(PROFILE.x, heightOf(toM), PROFILE.width * share, height, "planning-light");
  }
}

function* speedChanges(parts, endM, state) {
  const changes = parts.slice(1).map(({ fromM, value }, index) => {
    return { atM: fromM, kmh: Math.round(value), rising: value > parts[index].value };
  });
  if (parts.length && endM <= RANGES_M[rangeIndex]) changes.push({ atM: endM, kmh: 0, rising: false });
  const targetKmh = state.target_mps === null ? null : Math.round(state.target_mps * KMH_PER_MPS);
  const miss = ({ atM }) => Math.abs(atM - state.target_distance_m);
  const [governing] = changes
    .filter(({ kmh, rising }) => kmh === targetKmh && !rising)
    .sort((a, b) => miss(a) - miss(b));
  // Where there is no room for all, the most restrictive are kept.
  const taken = [];
  const rank = (one) => (one === governing ? -1 : one.kmh + 1000 * one.rising);
  for (const change of changes.sort((a, b) => rank(a) - rank(b))) {
    const y = heightOf(change.atM);
    if (taken.some((other) => Math.abs(other - y) < LABEL_HEIGHT)) continue;
    taken.push(y);
    yield* changeMark(change, y, change === governing ? "yellow" : "grey");
  }
}

function* changeMark({ kmh, rising }, y, ink) {
  yield stroked(`M${PROFILE.x - 8} ${y}h22`, ink, 2);
  yield filled(`M${PROFILE.x + 2} ${y - 3}${rising ? UP : DOWN}`, ink);
  yield label(PROFILE.x + 18, y - 7, kmh, 12, ink, { "text-anchor": "start", class: "limit" });
}

export function planningArea(setup) {
  byId("zoom-out").onclick = () => (rangeIndex = Math.min(rangeIndex + 1, RANGES_M.length - 1));
  byId("zoom-in").onclick = () => (rangeIndex = Math.max(rangeIndex - 1, 0));
  return (state, outlook) => {
    // An outlook comes twice a second, and the train has run on since.
    const runM = outlook ? (state.speed_mps * (state.time_ns - outlook.time_ns)) / 1e9 : 0;
    const endM = authorityM(state, facing(setup, state));
    const ahead = (steps) => stretches(steps, runM, Math.min(endM, RANGES_M[rangeIndex]));
    const limits = ahead(outlook?.limits_kmh ?? []);
    const slopes = (outlook?.gradients_permille ?? []).map(([atM, value]) => [atM, Math.round(value)]);
    byId("planning").replaceChildren(
      box(PROFILE.x, 15, PROFILE.width, 268, "planning-dark"),
      ...profile(limits),
      ...grid(),
      ...gradients(ahead(slopes)),
      ...speedChanges(limits, endM, state),
    );
  };
}
