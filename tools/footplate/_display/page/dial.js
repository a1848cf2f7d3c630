// The speed dial, around its own centre. Angles are degrees clockwise from straight up.

import { clamp, colour, filled, group, label, shape, stroked } from "./draw.js";
import { isSupervised, readSupervision, speedDoubt } from "./supervision.js";

const SCALES_KMH = [140, 180, 250, 400, 600];
const END = 144;
const KNEE = { kmh: 200, angle: 48 }; // the 400 dial spreads its lower half
const HOOK_ANGLE = 2.7;
const NEEDLE = "M-4.5 -20V-82L-1.5 -90V-105H1.5V-90L4.5 -82V-20Z";
const ROUNDING_KMH = 0.05; // noise at standstill must not be rounded up to 1

function point(radius, angle) {
  const radians = (angle * Math.PI) / 180;
  return [radius * Math.sin(radians), -radius * Math.cos(radians)].map((one) => +one.toFixed(2));
}

function arc(inner, outer, from, to, fill, name) {
  if (to <= from) return null;
  const large = Number(to - from > 180);
  const out = `M${point(outer, from)}A${outer} ${outer} 0 ${large} 1 ${point(outer, to)}`;
  const back = `L${point(inner, to)}A${inner} ${inner} 0 ${large} 0 ${point(inner, from)}Z`;
  return filled(out + back, fill, name ? { id: name } : {});
}

export class Dial {
  constructor(maxSpeedKmh) {
    this.topKmh = SCALES_KMH.find((top) => top > maxSpeedKmh) ?? SCALES_KMH.at(-1);
    this.moving = shape("g");
    const unit = label(0, 78, "km/h", 11, "medium");
    this.element = group(194, 150, [...this.scale(), unit, this.moving]);
  }

  angle(speedKmh) {
    const kmh = clamp(speedKmh, 0, this.topKmh);
    if (this.topKmh !== 400) return -END + (2 * END * kmh) / this.topKmh;
    if (kmh <= KNEE.kmh) return -END + ((END + KNEE.angle) * kmh) / KNEE.kmh;
    return KNEE.angle + ((END - KNEE.angle) * (kmh - KNEE.kmh)) / (400 - KNEE.kmh);
  }

  *scale() {
    const longEvery = this.topKmh >= 400 ? 50 : 20;
    for (let kmh = 0; kmh <= this.topKmh; kmh += 10) {
      const [angle, long] = [this.angle(kmh), kmh % longEvery === 0];
      yield stroked(`M${point(125, angle)}L${point(long ? 100 : 110, angle)}`, "white", long ? 2 : 1);
      const crowded = this.topKmh >= 400 && kmh % 100 && (kmh > KNEE.kmh || this.topKmh > 400);
      if (long && !crowded) yield label(...point(kmh < 100 ? 86 : 82, angle), kmh, 16, "white");
    }
  }

  show(state, forced) {
    const [shown, doubt] = [readSupervision(state, forced), speedDoubt(state)];
    const gauge = isSupervised(state) ? this.gauge(state, shown) : [];
    const range = doubt?.range && arc(104, 112, ...doubt.range.map((kmh) => this.angle(kmh)), "orange", "speed-bounds");
    const pointer = doubt && !doubt.known ? this.blindHub() : this.needle(shown);
    this.moving.replaceChildren(...[...gauge, range, ...pointer].filter(Boolean));
  }

  /** With no tachometer there is no needle, since the controller's figure is only a guess. */
  blindHub() {
    return [
      shape("circle", { r: 24, fill: "none", stroke: colour("orange"), "stroke-width": 2 }),
      label(0, 0, "?", 22, "orange", { id: "speed-digits", "font-weight": "bold" }),
    ];
  }

  *gauge(state, { permitted, intervention, target, release, speed, ring, band }) {
    const hook = this.angle(permitted);
    if (state.mode === "full_supervision") {
      const dark = ring === "dark" || target === null ? permitted : Math.min(target, permitted);
      yield arc(128, 137, -149, this.angle(dark), "dark");
      yield arc(128, 137, this.angle(dark), hook, ring, "ring");
    }
    if (release) yield* this.release(release, permitted);
    const hookColour = state.mode === "full_supervision" ? ring : "white";
    yield arc(117, 137, hook - HOOK_ANGLE, hook, hookColour, "hook");
    if (band && speed > permitted) {
      yield arc(117, 137, Math.max(hook, this.angle(release)), this.angle(intervention), band, "band");
    }
  }

  *release(releaseKmh, permittedKmh) {
    const end = this.angle(releaseKmh);
    yield arc(132, 137, -END, end, "background");
    yield arc(133, 137, -END, end, "medium");
    yield arc(128, 134, this.angle(permittedKmh), end, "medium");
    yield label(-114, 124, Math.round(releaseKmh), 17, "medium", { id: "release-speed" });
  }

  needle({ speed, needle }) {
    const digits = Math.ceil(Math.max(speed - ROUNDING_KMH, 0));
    const ink = needle === "red" ? "white" : "black";
    return [
      filled(NEEDLE, needle, { id: "needle", transform: `rotate(${this.angle(speed)})` }),
      shape("circle", { r: 25, fill: colour(needle) }),
      label(0, 0, digits, 18, ink, { id: "speed-digits", "font-weight": "bold" }),
    ];
  }
}
