// The driver's messages: what holds now in bold, then what has happened, newest first.

import { byId, clock, html, refill } from "./draw.js";

export const HEADINGS = {
  warning: "Warning",
  service_brake: "Service brake",
  emergency_brake: "Emergency brake",
  brake_released: "Brake released",
  trip: "Trip",
  unwanted_movement: "Unwanted movement",
  located: "Located",
  position_lost: "Position lost",
  override: "Override",
  override_refused: "Override refused",
  start_zone: "Start zone",
  start_zone_refused: "Start zone refused",
  fault_cleared: "Fault cleared",
  aspect: "Cab signal",
  restricted: "Restricted",
  adhesion_kept: "Adhesion stays reduced",
  adhesion_normal: "Adhesion normal",
  adhesion_waived: "Slippery stretch waived",
  parameters_accepted: "Train data accepted",
  parameters_refused: "Train data refused",
  sleep_refused: "Sleep refused",
  wake_refused: "Wake-up refused",
  dormant: "Asleep",
  awake: "Awake",
};
const ADHESION_CAUSES = {
  slip: "slip or slide was seen",
  driver: "set by the driver",
  line: "set by the line",
  balise: "set by a balise",
};
const MOST_PAST = 12;

function present({ state, outlook }) {
  return [
    state.acknowledge_wanted && "Acknowledge to go on",
    outlook?.echo && "Check and confirm the train data",
    state.reduced_adhesion && `Reduced adhesion: ${ADHESION_CAUSES[state.reduced_adhesion]}`,
    ...(outlook?.messages ?? []),
    outlook?.monitor_only && "Monitoring only: no brake is fitted",
  ].filter(Boolean);
}

function past(events) {
  return events
    .filter(({ name }) => Object.hasOwn(HEADINGS, name))
    .slice(-MOST_PAST)
    .reverse()
    .map(({ time_ns, name, detail }) => [
      clock(time_ns / 1e9),
      detail ? `${HEADINGS[name]}: ${detail}` : HEADINGS[name],
      "",
    ]);
}

export function showMessages(picture) {
  const rows = [...present(picture).map((text) => ["now", text, "present"]), ...past(picture.events)];
  refill(byId("messages"), rows, () =>
    rows.map(([when, text, kind]) => html("li", [html("span", when), html("span", text)], kind)),
  );
}
