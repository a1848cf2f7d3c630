// What the colours of the dial mean.

import { KMH_PER_MPS } from "./draw.js";

const MOVING_MODES = ["full_supervision", "restricted_manual"];

export const isSupervised = (state) => MOVING_MODES.includes(state.mode);
export const isIntervening = (state) => state.status.endsWith("_brake");

/**
 * Null while the speed is measured. Otherwise `known` says whether an estimate is worth showing,
 * and `range` gives the bounds of its size in whole km/h, if there are any.
 */
export function speedDoubt({ faults, min_speed_mps: low, max_speed_mps: high, mode }) {
  const blind = faults.includes("odometry_lost") || (mode === "self_test" && low === null);
  if (!blind && !faults.includes("grip_lost")) return null;
  const [least, most] = [Math.max(low, -high, 0), Math.max(high, -low)].map((mps) => mps * KMH_PER_MPS);
  return { known: !blind, range: low === null ? null : [Math.floor(least), Math.ceil(most)] };
}

/** The state's speeds in km/h, and the colours that its status gives them. */
export function readSupervision(state, forced = false) {
  const kmh = (mps) => (mps === null ? null : mps * KMH_PER_MPS);
  const speeds = {
    speed: Math.abs(kmh(state.speed_mps)),
    permitted: kmh(state.permitted_mps),
    intervention: kmh(state.intervention_mps),
    target: kmh(state.target_mps),
    release: state.target_mps === 0 ? kmh(state.release_mps) : 0,
  };
  const lowerTarget = speeds.target !== null && speeds.target < speeds.permitted;
  const braking = state.monitoring !== "ceiling";
  const ring = braking ? "yellow" : lowerTarget ? "white" : "dark";
  const band = bandColour(state);
  return { ...speeds, ring, band, needle: forced && speeds.speed > 0.05 ? "red" : needleColour(state, speeds, ring, band) };
}

function bandColour(state) {
  if (isIntervening(state)) return "red";
  return ["overspeed", "warning"].includes(state.status) ? "orange" : null;
}

function needleColour(state, speeds, ring, band) {
  if (band) return band;
  if (state.mode === "trip") return "red";
  if (state.monitoring === "release") return "yellow";
  return ring !== "dark" && speeds.speed >= speeds.target ? ring : "grey";
}
