// Building blocks for the page. All text goes through textContent, so none becomes markup.

export const KMH_PER_MPS = 3.6;
const SPEEDS = [0.1, 0.25, 0.5, 1, 2, 5, 10, 20, 50, 100];

export const byId = (id) => document.getElementById(id);
export const colour = (name) => `var(--${name})`;
export const words = (name) => name.replaceAll("_", " ");
/** Along the line, for the cab that leads. */
export const facing = (setup, state) => (state.far_cab ? -setup.direction : setup.direction);
export const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

export function html(tag, content = [], className = "") {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...[content].flat());
  return element;
}

export function shape(tag, attributes = {}, children = []) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.filter(Boolean));
  return element;
}

export const group = (x, y, children = [], more = {}) =>
  shape("g", { transform: `translate(${x} ${y})`, ...more }, children);

export const box = (x, y, width, height, fill, more = {}) =>
  shape("rect", { x, y, width, height, fill: colour(fill), ...more });

export const frame = (x, y, width, height) =>
  shape("rect", { x, y, width, height, fill: "none", stroke: colour("edge") });

export const filled = (d, fill, more = {}) => shape("path", { d, fill: colour(fill), ...more });

export const stroked = (d, stroke, width = 1) =>
  shape("path", { d, fill: "none", stroke: colour(stroke), "stroke-width": width });

export function label(x, y, text, size, fill, more = {}) {
  const place = { x, y: y + size * 0.35, "text-anchor": "middle" };
  return shape("text", { ...place, "font-size": size, fill: colour(fill), ...more }, [String(text)]);
}

export function setText(id, text) {
  const element = byId(id);
  if (element.textContent !== text) element.textContent = text;
}

const shownKeys = new WeakMap();

/** Rebuilds only when `key` has changed, so that a selection or a flashing lamp is left alone. */
export function refill(parent, key, build) {
  const text = JSON.stringify(key);
  if (shownKeys.get(parent) === text) return;
  shownKeys.set(parent, text);
  parent.replaceChildren(...build().filter(Boolean));
}

export function clock(timeS) {
  const whole = Math.floor(timeS);
  const two = (number) => String(number).padStart(2, "0");
  const hours = whole >= 3600 ? `${Math.floor(whole / 3600)}:` : "";
  return `${hours}${two(Math.floor(whole / 60) % 60)}:${two(whole % 60)}`;
}

export function offerSpeeds(select, chosen) {
  const speeds = [...new Set([...SPEEDS, chosen])].sort((a, b) => a - b);
  select.replaceChildren(...speeds.map((speed) => new Option(`${speed} ×`, speed)));
  select.value = chosen;
}
