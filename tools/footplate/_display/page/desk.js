// The driver's keys, and the entry of train data. What is confirmed is the controller's own echo.

import { command } from "./api.js";
import { byId, setText } from "./draw.js";
import { Orders } from "./orders.js";

const KEYS = ["freight", "length_m", "mass_t", "braking_permille"];
const ANSWERS = { parameters_accepted: "Accepted", parameters_refused: "Refused" };
const SECOND_PRESS_WITHIN_MS = 3000;
const MAX_CARD_NUMBER = 0xffff;

/** A key that is hard to take back acts on its second press. */
export function askTwice(key, act) {
  const caption = key.textContent;
  let timer = null;
  const disarm = () => {
    clearTimeout(timer);
    timer = null;
    key.textContent = caption;
    key.classList.remove("wanted");
  };
  key.onclick = () => {
    if (timer) {
      disarm();
      act();
    } else {
      key.textContent = "Press again";
      key.classList.add("wanted");
      timer = setTimeout(disarm, SECOND_PRESS_WITHIN_MS);
    }
  };
}

/** Whether adhesion is reduced for a cause that the driver can take back. */
function isSlippery(picture) {
  return ["driver", "slip"].includes(picture?.state?.reduced_adhesion);
}

function valueText(card, key) {
  if (!card) return "";
  return key === "freight" ? (card.freight ? "freight" : "passenger") : String(card[key]);
}

export class Desk {
  constructor() {
    this.form = byId("entry");
    this.orders = new Orders(() => (this.form.hidden = true));
    this.picture = null;
    this.sinceNs = 0; // answers up to this time belong to an earlier entry
    this.cardNumber = Math.floor(Math.random() * MAX_CARD_NUMBER);
    for (const id of ["override", "change_cab", "stop"]) askTwice(byId(id), () => command(id));
    byId("acknowledge").onclick = () => command("acknowledge");
    byId("slippery").onclick = () => command(`slippery ${isSlippery(this.picture) ? "off" : "on"}`);
    byId("train-data").onclick = () => this.open();
    byId("entry-close").onclick = () => (this.form.hidden = true);
    byId("entry-confirm").onclick = () => command(`confirm ${this.picture.outlook.echo.number}`);
    this.form.onsubmit = (event) => {
      event.preventDefault();
      this.enter();
    };
  }

  get filling() {
    return !this.form.hidden || !this.orders.panel.hidden;
  }

  open() {
    if (!this.picture.outlook) return;
    this.orders.panel.hidden = true;
    const { echo, parameters } = this.picture.outlook;
    for (const key of KEYS) this.form.elements[key].value = Number((echo ?? parameters)[key]);
    this.sinceNs = this.picture.time_ns;
    this.form.hidden = false;
  }

  enter() {
    this.cardNumber = (this.cardNumber % MAX_CARD_NUMBER) + 1;
    this.sinceNs = this.picture.time_ns;
    const values = KEYS.map((key) => Number(this.form.elements[key].value));
    command(`card ${this.cardNumber} ${values.join(" ")}`);
  }

  /** A run can be ended while its controller sleeps or is silent, so that has its own flag. */
  show(picture, commanding, running) {
    this.picture = picture;
    this.orders.show(picture, commanding);
    const [asked, echo] = [picture?.state?.acknowledge_wanted, picture?.outlook?.echo];
    for (const id of ["override", "slippery", "change_cab", "entry-send"]) byId(id).disabled = !commanding;
    byId("stop").disabled = !running;
    byId("slippery").setAttribute("aria-pressed", isSlippery(picture));
    byId("train-data").disabled = !picture?.outlook;
    byId("acknowledge").disabled = !(commanding && asked);
    byId("entry-confirm").disabled = !(commanding && echo);
    const wanted = { acknowledge: asked, "train-data": echo, "entry-confirm": echo };
    for (const [id, is] of Object.entries(wanted)) byId(id).classList.toggle("wanted", Boolean(is));
    if (!this.form.hidden && picture?.outlook) this.showEntry(picture);
  }

  showEntry({ outlook, events }) {
    for (const row of this.form.querySelectorAll("[data-key]")) {
      const [inForce, echoed] = row.querySelectorAll("span");
      inForce.textContent = valueText(outlook.parameters, row.dataset.key);
      echoed.textContent = valueText(outlook.echo, row.dataset.key);
    }
    setText("entry-note", this.note(outlook.echo, events));
  }

  note(echo, events) {
    const last = events.findLast(({ name }) => name.startsWith("parameters_"));
    if (last && last.time_ns > this.sinceNs && Object.hasOwn(ANSWERS, last.name)) {
      return `${ANSWERS[last.name]}: ${last.detail}`;
    }
    if (echo) return "The train is held. Check the controller's echo, and confirm it.";
    return "Data is taken only at standstill. Braking 0 leaves the brakes as they are.";
  }
}
