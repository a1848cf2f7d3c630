// The driver's messages: what holds now in bold, then what has happened, newest first.

import { byId, clock, html, refill } from "./draw.js";

export function showMessages({ present, past }) {
  const rows = [
    ...present.map((text) => ["now", text, "present"]),
    ...past.toReversed().map(({ time_ns, text }) => [clock(time_ns / 1e9), text, ""]),
  ];
  refill(byId("messages"), rows, () =>
    rows.map(([when, text, kind]) => html("li", [html("span", when), html("span", text)], kind)),
  );
}
