// Below the cab: why the train is held, and a button for each thing that the driver can do next.

import { command } from "./api.js";
import { askTwice } from "./desk.js";
import { byId, html, refill } from "./draw.js";

const PROGRESS = { done: "✓", now: "▶", later: "·" };

export class AdvicePanel {
  /** `page` has the desk and the simulator, whose forms and handle some actions lead to. */
  constructor(page) {
    // One for each Action of messages.py.
    this.actions = {
      acknowledge: ["Acknowledge", () => command("acknowledge")],
      override: ["Override…", () => page.desk.orders.open("clear_m")],
      start_zone: ["Start zone…", () => page.desk.orders.open("low_m")],
      train_data: ["Train data…", () => page.desk.open()],
      rail_is_good: ["Rail is good", () => command("slippery off")],
      clear_injections: ["Clear faults", () => command("sim clear all")],
      take_handle: ["Take the handle", () => page.simulator.takeHandle()],
      change_cab: ["Change cab", () => command("change_cab")],
      wake: ["Wake", () => command("sim wake")],
      end_run: ["End run", () => command("stop")],
    };
  }

  button(action, commanding) {
    const [caption, act] = this.actions[action];
    const button = html("button", caption);
    button.dataset.action = action;
    button.disabled = !commanding;
    if (action === "end_run") askTwice(button, act);
    else button.onclick = act;
    return button;
  }

  step({ text, action, progress }, commanding) {
    const lead = action ? this.button(action, commanding) : PROGRESS[progress];
    return html("li", [lead && html("span", lead, "lead"), html("span", text)].filter(Boolean), progress);
  }

  /** `idle` is what to say when there is no advice. */
  show(advice, commanding, idle) {
    byId("advice").dataset.held = Boolean(advice?.needs_driver);
    refill(byId("advice"), [advice, commanding, idle], () => {
      if (!advice) return [html("p", idle, "quiet")];
      const steps = advice.steps.map((step) => this.step(step, commanding));
      return [html("p", [html("strong", advice.title), " ", advice.why]), html("ul", steps)];
    });
  }
}
