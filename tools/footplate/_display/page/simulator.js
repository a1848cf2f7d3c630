// The simulator's controls: the handle, the night, the pace, and faults.

import { command, showRefusal } from "./api.js";
import { byId, html, offerSpeeds, refill, setText } from "./draw.js";

const HANDLE_EVERY_MS = 120;
const OWN_TOUCH_MS = 1500; // for this long, a control is not set from the server's older word

const FORM_KEPT_MS = 120_000; // a fault form that was changed and then left is no longer being filled

const options = (names) => names.map((name) => new Option(name, name));

/** `mark` is told whether the form holds changes that have not been sent. */
function faultForm(parts, mark) {
  const [part, kind, size] = ["fault-part", "fault-kind", "fault-size"].map(byId);
  const kinds = () => parts[part.value.split(".")[0]].kinds;
  const names = Object.entries(parts).flatMap(([name, { units }]) => [
    name,
    ...Array.from({ length: units > 1 ? units : 0 }, (_, unit) => `${name}.${unit + 1}`),
  ]);
  part.replaceChildren(...options(names));
  kind.onchange = () => {
    const sized = kinds()[kind.value];
    byId("fault-sized").hidden = size.disabled = !sized;
    if (sized) Object.assign(size, { min: sized.least, max: sized.most, value: sized.default });
    setText("fault-unit", sized?.unit ?? "");
  };
  part.onchange = () => {
    kind.replaceChildren(...options(Object.keys(kinds())));
    kind.onchange();
  };
  part.onchange();
  byId("fault").oninput = () => mark(true);
  byId("fault").onsubmit = (event) => {
    event.preventDefault();
    mark(false);
    const seconds = byId("fault-seconds").valueAsNumber;
    const sizeText = size.disabled ? "" : `=${size.valueAsNumber}`;
    command(`sim fault ${part.value}:${kind.value}${sizeText}${seconds ? `+${seconds}` : ""}`);
  };
}

function injectionRow({ name, size }) {
  const clear = html("button", "Clear");
  clear.ariaLabel = `Clear ${name}`;
  clear.onclick = () => command(`sim clear ${name}`);
  return html("li", [html("strong", name), html("span", size), html("span", "", "left quiet"), clear]);
}

/** A playback lists them too, without the buttons. */
export function showInjections(injections, live) {
  const list = byId("injections");
  byId("injected").hidden = !injections.length;
  byId("clear-all").hidden = !live || injections.length < 2;
  list.dataset.live = live;
  refill(list, injections.map(({ name, size }) => [name, size]), () => injections.map(injectionRow));
  list.querySelectorAll(".left").forEach((cell, index) => {
    const leftS = injections[index].left_s;
    cell.textContent = leftS === null ? "until cleared" : `${Math.ceil(leftS)} s left`;
  });
}

/** Why the train does not answer to the handle, or who is missing. */
function handleNote({ handle, picture: { state, truth } }) {
  if (handle === null) return truth?.unattended ? "The simulated driver has left for the night." : "";
  return handle > 0 && state?.traction_cut ? "The handle gives no power while the controller cuts traction." : "";
}

function handleText(handle) {
  if (handle === null) return "";
  return handle ? `${handle > 0 ? "+" : "−"}${Math.round(Math.abs(handle) * 100)} %` : "coast";
}

export class Simulator {
  constructor(setup) {
    [this.handle, this.automatic, this.pace] = ["handle", "automatic", "pace"].map(byId);
    this.touchedMs = -Infinity;
    this.timer = this.eventCount = null;
    byId("simulator").hidden = false;
    this.editedMs = null;
    faultForm(setup.parts, (edited) => (this.editedMs = edited ? performance.now() : null));
    byId("clear-all").onclick = () => command("sim clear all");
    offerSpeeds(this.pace, setup.speed);
    this.pace.hidden = setup.way !== "lockstep";
    this.pace.onchange = () => this.touch(`speed ${this.pace.value}`);
    this.automatic.onchange = () => this.drive();
    this.handle.oninput = () => this.dragged();
    for (const order of ["sleep", "wake"]) {
      byId(order).hidden = !setup.parts.radio;
      byId(order).onclick = () => command(`sim ${order}`);
    }
  }

  get filling() {
    return this.editedMs !== null && performance.now() - this.editedMs < FORM_KEPT_MS;
  }

  takeHandle() {
    this.automatic.checked = false;
    this.drive();
    this.handle.focus();
  }

  touch(text) {
    this.touchedMs = performance.now();
    command(text);
  }

  drive() {
    this.timer = null;
    this.touch(`sim drive ${this.automatic.checked ? "auto" : this.handle.value}`);
  }

  dragged() {
    this.automatic.checked = false;
    this.touchedMs = performance.now();
    this.timer ??= setTimeout(() => this.drive(), HANDLE_EVERY_MS);
  }

  show(view, running) {
    byId("simulator-controls").disabled = !running;
    if (!view?.picture) return;
    setText("handle-shown", handleText(view.handle));
    setText("handle-note", handleNote(view));
    this.showRefusals(view.picture);
    if (performance.now() - this.touchedMs < OWN_TOUCH_MS) return;
    this.automatic.checked = view.handle === null;
    this.handle.value = view.handle ?? 0;
    if (Number(this.pace.value) !== view.speed) offerSpeeds(this.pace, view.speed);
  }

  showRefusals({ events, event_count }) {
    const fresh = event_count - (this.eventCount ?? event_count);
    this.eventCount = event_count;
    const refusal = fresh && events.slice(-fresh).findLast(({ name }) => name === "command_refused");
    if (refusal) showRefusal(refusal.detail);
  }
}
