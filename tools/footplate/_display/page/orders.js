// The signaller's override with a distance, and the operator's start zone.

import { command } from "./api.js";
import { byId, setText } from "./draw.js";
import { HEADINGS } from "./messages.js";

const ANSWERS = ["override", "override_refused", "start_zone", "start_zone_refused"];

export class Orders {
  constructor() {
    this.panel = byId("order-forms");
    this.nowNs = 0;
    this.sinceNs = 0; // answers up to this time belong to an earlier order
    byId("orders").onclick = () => {
      this.sinceNs = this.nowNs;
      this.panel.hidden = false;
    };
    byId("orders-close").onclick = () => (this.panel.hidden = true);
    this.sendOnSubmit("clear-form", "override");
    this.sendOnSubmit("zone-form", "start_zone");
  }

  /** The form is then emptied, since its values hold only where the train stands now. */
  sendOnSubmit(id, verb) {
    const form = byId(id);
    form.onsubmit = async (event) => {
      event.preventDefault();
      this.sinceNs = this.nowNs;
      const values = [...new FormData(form).values()].map(Number);
      if (await command([verb, ...values].join(" "))) form.reset();
    };
  }

  show(picture, commanding) {
    for (const id of ["orders", "clear-send", "zone-send"]) byId(id).disabled = !commanding;
    if (!picture) return;
    this.nowNs = picture.time_ns;
    const last = picture.events.findLast(({ name }) => ANSWERS.includes(name));
    const answered = last && last.time_ns > this.sinceNs;
    setText("order-note", answered ? `${HEADINGS[last.name]}: ${last.detail}` : "");
  }
}
