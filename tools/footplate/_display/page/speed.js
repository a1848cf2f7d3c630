// The left half of the cab: the dial, the target's distance, the mode and the brake symbol.

import { Dial } from "./dial.js";
import { KMH_PER_MPS, box, byId, colour, frame, group, label, shape, stroked, words } from "./draw.js";
import { speedDoubt } from "./supervision.js";

const MODES = {
  self_test: ["ST", "grey"],
  standby: ["SB", "grey"],
  restricted_manual: ["RM", "yellow"],
  full_supervision: ["FS", "grey"],
  trip: ["TR", "red"],
  failure: ["SF", "red"],
  shutdown: ["OFF", "medium"],
  dormant: ["SL", "medium"],
  wake_up: ["WU", "grey"],
  unknown: ["EXT", "grey"], // another controller, which shows the driver no mode
};
const TRACK_DATA = { database: "Database", balises: "Balises", "cab-signal": "Cab signal" };
const BAR_TOP_Y = 90;
const BAR_HEIGHT = 186;

function barHeight(distanceM) {
  if (distanceM <= 100) return 0.33 * distanceM;
  return 33 + 153 * Math.log10(Math.min(distanceM, 1000) / 100);
}

function* target(state) {
  const distanceM = state.target_distance_m;
  if (distanceM === null) return;
  const ink = state.monitoring === "ceiling" ? "grey" : "yellow";
  yield label(27, 14, "Target", 9, "medium");
  yield label(27, 33, Math.round(state.target_mps * KMH_PER_MPS), 20, ink, { id: "target-speed" });
  yield label(27, 69, Math.floor(distanceM / 10) * 10, 14, "grey", { id: "target-distance" });
  const footY = BAR_TOP_Y + BAR_HEIGHT - 6;
  for (let tickM = 0; tickM <= 1000; tickM += 100) {
    const long = tickM % 500 === 0;
    yield stroked(`M25 ${footY - barHeight(tickM)}h${long ? -13 : -9}`, "grey", long ? 2 : 1);
  }
  yield box(29, footY - barHeight(distanceM), 10, barHeight(distanceM), "grey");
}

function modeSymbol(mode) {
  const [letters, ink] = MODES[mode] ?? ["?", "orange"];
  const alarming = ink === "red";
  return group(292, 258, [
    box(0, 0, 34, 34, alarming ? "red" : "background", { rx: 5, stroke: colour(ink), "stroke-width": 2 }),
    label(17, 17, letters, letters.length > 2 ? 13 : 16, alarming ? "white" : ink, { "font-weight": "bold" }),
  ]);
}

function wheel(ink) {
  const outline = { cx: 27, cy: 12, r: 6.5, fill: "none", stroke: colour(ink), "stroke-width": 2 };
  return shape("circle", outline);
}

function brakeSymbol(state, forced) {
  if (!state.emergency_brake && !state.service_brake) return null;
  const ink = forced ? "white" : "grey";
  const shoes = stroked("M19 4a11 11 0 0 0 0 16M35 4a11 11 0 0 1 0 16M8 12h7M39 12h7", ink, 2.5);
  const ground = forced && box(1, 1, 52, 23, "red");
  return group(0, 325, [ground, wheel(ink), shoes], { id: "brake-symbol" });
}

function slipSymbol() {
  const rail = stroked("M9 21q3 -3 6 0t6 0t6 0t6 0t6 0t6 0", "yellow", 1.5);
  return group(0, 274, [wheel("yellow"), rail], { id: "slip-symbol" });
}

function* captions(state, { status, forced }) {
  const ink = forced ? "bad" : state.status === "normal" ? "grey" : "yellow";
  const alarmed = ["overspeed", "warning"].includes(state.status);
  yield label(109, 315, "Status", 9, "medium");
  yield label(109, 333, status, 12, alarmed && !forced ? "orange" : ink, { id: "status" });
  yield label(278, 315, "Mode", 9, "medium");
  yield label(278, 333, words(state.mode), 12, "grey", { id: "mode" });
  const doubt = speedDoubt(state);
  if (doubt) {
    yield label(194, 250, doubt.known ? "Speed estimated" : "Speed not measured", 12, "orange", { id: "speed-doubt" });
    if (doubt.range) yield label(194, 266, `${doubt.range.join(" to ")} km/h`, 12, "orange", { id: "speed-range" });
  } else if (state.speed_mps < -0.05) {
    yield label(194, 250, "Backwards", 12, "orange");
  }
}

export function speedHalf(setup) {
  const [dial, changing] = [new Dial(setup.max_speed_kmh), shape("g")];
  const frames = [[0.5, 0.5, 53, 53], [0.5, 53.5, 53, 246], [0.5, 300, 53, 25], [0.5, 325, 53, 25],
    [53.5, 300, 111, 50], [223, 300, 109, 50]].map((place) => frame(...place));
  const level = label(27, 313, TRACK_DATA[setup.track_data] ?? "", 9.5, "grey");
  byId("speed").replaceChildren(...frames, level, dial.element, changing);
  return (state, cab) => {
    dial.show(state, cab.forced);
    const symbols = [modeSymbol(state.mode), brakeSymbol(state, cab.forced), cab.slipping && slipSymbol()];
    changing.replaceChildren(...target(state), ...captions(state, cab), ...symbols.filter(Boolean));
  };
}
