// The signaller's override with a distance, and the operator's start zone.

import { command } from "./api.js";
import { byId, setText } from "./draw.js";

const ANSWERS = {
  override: "Override",
  override_refused: "Override refused",
  start_zone: "Start zone",
  start_zone_refused: "Start zone refused",
};

export class Orders {
  /** `makeRoom` closes whatever else covers the planning area. */
  constructor(makeRoom) {
    this.makeRoom = makeRoom;
    this.panel = byId("order-forms");
    this.nowNs = 0;
    this.sinceNs = 0; // answers up to this time belong to an earlier order
    byId("orders").onclick = () => this.open("clear_m");
    byId("orders-close").onclick = () => (this.panel.hidden = true);
    this.sendOnSubmit("clear-form", "override");
    this.sendOnSubmit("zone-form", "start_zone");
  }

  open(field) {
    this.makeRoom();
    this.sinceNs = this.nowNs;
    this.panel.hidden = false;
    this.panel.querySelector(`[name=${field}]`).focus();
  }

  /** The form is then emptied, since its values hold only where the train stands now. */
  sendOnSubmit(id, verb) {
    const form = byId(id);
    form.onsubmit = async (event) => {
      event.preventDefault();
      this.sinceNs = this.nowNs;
      const values = [...new FormData(form).values()].filter(Boolean).map(Number);
      if (await command([verb, ...values].join(" "))) form.reset();
    };
  }

  show(picture, commanding) {
    for (const id of ["orders", "clear-send", "zone-send"]) byId(id).disabled = !commanding;
    if (!picture) return;
    this.nowNs = picture.time_ns;
    const frontM = picture.truth?.position_m;
    setText("true-front", frontM === undefined ? "" : `The simulated front is at ${frontM.toFixed(1)} m.`);
    const last = picture.events.findLast(({ name }) => Object.hasOwn(ANSWERS, name));
    const answered = last && last.time_ns > this.sinceNs;
    setText("order-note", answered ? `${ANSWERS[last.name]}: ${last.detail}` : "");
  }
}
