// The engineer's panel: position by source, devices, self-tests, frame timing and events.

import { KMH_PER_MPS, box, byId, facing, html, refill, setText, shape, stroked, words } from "./draw.js";
import { speedDoubt } from "./supervision.js";

const TRUTH_FRESH_S = 0.5;
const EVENT_TONES = {
  warning: "caution",
  service_brake: "caution",
  emergency_brake: "bad",
  fault: "bad",
  trip: "bad",
  position_lost: "bad",
};
const TEST_TONES = { passed: "good", failed: "bad" };

const row = (cells, tone = "") => html("tr", cells.map((cell) => html("td", cell)), tone);
const metres = (value) => (value === null ? "" : value.toFixed(2));

function fill(id, rows) {
  refill(byId(id), rows, () => rows.map(([cells, tone]) => row(cells, tone)));
}

/** The truth and the sources are older than the state, so each is carried forward to its time. */
function places({ state, outlook, truth }, setup) {
  const runM = (since, speedMps) => (facing(setup, state) * speedMps * (state.time_ns - since.time_ns)) / 1e9;
  const list = [{ name: "estimate", atM: state.position_m, minM: state.min_m, maxM: state.max_m, ink: "white" }];
  for (const { source, position_m, min_m, max_m } of outlook?.sources ?? []) {
    const [atM, minM, maxM] = [position_m, min_m, max_m].map((m) => m + runM(outlook, state.speed_mps));
    list.push({ name: source, atM, minM, maxM, ink: "grey" });
  }
  // The vehicle changes cab just after the controller, and until then its front is the other end.
  const sameCab = truth?.far_cab === state.far_cab;
  if (setup.truth_known && sameCab && Math.abs(state.time_ns - truth.time_ns) < TRUTH_FRESH_S * 1e9) {
    const atM = truth.position_m + runM(truth, truth.speed_mps);
    list.push({ name: "truth", atM, minM: null, maxM: null, ink: "green" });
  }
  return list;
}

function intervalBar({ atM, minM, maxM, ink }, centreM, halfM) {
  const x = (m) => Math.min(Math.max(60 + (58 * (m - centreM)) / halfM, 0), 120);
  return shape("svg", { viewBox: "0 0 120 15", preserveAspectRatio: "none" }, [
    minM !== null && box(x(minM), 4, x(maxM) - x(minM), 7, "planning-light"),
    atM !== null && stroked(`M${x(atM)} 1v13`, ink, 2),
  ]);
}

function showPosition(picture, setup) {
  const { state } = picture;
  const list = places(picture, setup);
  const bounded = state.min_m !== null;
  const centreM = (state.min_m + state.max_m) / 2;
  const halfM = 2 ** Math.ceil(Math.log2(Math.max(state.max_m - state.min_m, 0.25)));
  const rows = list.map((one) => {
    const bar = bounded ? intervalBar(one, centreM, halfM) : "";
    const cells = [one.name, metres(one.atM), metres(one.minM), metres(one.maxM), bar];
    return row(cells, one.name === "estimate" ? "strong" : "");
  });
  byId("sources").replaceChildren(...rows);
  setText("interval-scale", bounded ? `± ${halfM} m` : "");
  const truth = list.find(({ name }) => name === "truth");
  const notes = [
    state.located ? `by ${state.source}` : "not located",
    speedDoubt(state) ? "speed not measured" : `${(state.speed_mps * KMH_PER_MPS).toFixed(1)} km/h`,
    state.located && truth && `error ${metres(Math.abs(state.position_m - truth.atM))} m`,
    picture.cab.slipping && "wheels slipping",
  ];
  setText("position-note", notes.filter(Boolean).join(" · "));
}

function showHealth({ outlook, devices: judged }) {
  const devices = (outlook?.devices ?? []).map(({ name, age_ns, errors }, index) => {
    const age = age_ns === null ? "never" : (age_ns / 1e6).toFixed(0);
    return [[name, age, String(errors), judged[index].health], judged[index].tone];
  });
  fill("devices", devices);
  const tests = Object.entries(outlook?.tests ?? {}).map(([name, result]) => {
    const awaited = name === "devices" && result === "failed" && judged.every(({ tone }) => tone !== "bad");
    return [name, awaited ? "pending" : result]; // a slow device still has time to speak
  });
  fill("tests", tests.map(([name, result]) => [[words(name), result], TEST_TONES[result]]));
}

function timingBars(seconds, frameUs) {
  const topUs = Math.max(...seconds.map(([, worstUs]) => worstUs), 1000);
  return seconds.flatMap(([medianUs, worstUs], index) => {
    const x = 600 - 10 * (seconds.length - index);
    const bar = (us, ink) => box(x, 40 - (40 * us) / topUs, 8, (40 * us) / topUs, ink);
    return [bar(worstUs, worstUs > frameUs ? "orange" : "planning-light"), bar(medianUs, "grey")];
  });
}

function showTiming({ seconds, missed_frames }, setup) {
  const lockstep = setup.way === "lockstep";
  byId("timing-chart").toggleAttribute("hidden", !seconds.length);
  refill(byId("timing-chart"), seconds, () => timingBars(seconds, setup.frame_ms * 1000));
  setText("timing-note", seconds.length ? `median and worst of each of the last ${seconds.length} s` : "");
  if (!seconds.length) {
    setText("timing", lockstep && setup.playback ? "A run in lockstep records none." : "None yet.");
    return;
  }
  const worst = (column) => Math.max(...seconds.map((second) => second[column]));
  const cost = `${seconds.at(-1)[0]} µs, at worst ${worst(1)} µs`;
  const onTime = `Cost ${cost}, of ${setup.frame_ms} ms. Late by at most ${worst(2)} µs; ${missed_frames} missed.`;
  setText("timing", lockstep ? `Frame and simulator together: ${cost}. Lockstep has no deadline.` : onTime);
}

function showEvents({ events, event_count }) {
  const rows = events.toReversed().map(({ time_ns, name, detail }) => {
    const tone = name.endsWith("_refused") ? "caution" : EVENT_TONES[name];
    return [[(time_ns / 1e9).toFixed(2), name, detail], typeof tone === "string" ? tone : ""];
  });
  fill("events", rows);
  setText("event-count", event_count > events.length ? `the last ${events.length} of ${event_count}` : "");
}

export function showEngineer(picture, setup) {
  showPosition(picture, setup);
  showHealth(picture);
  showTiming(picture, setup);
  showEvents(picture);
}
