// Asks for the newest picture ten times a second, and hands it to each part of the page.

import { AdvicePanel } from "./advice.js";
import { Alarms } from "./alarms.js";
import { Refusal, fetchSetup, fetchView } from "./api.js";
import { Closing } from "./closing.js";
import { Desk } from "./desk.js";
import { byId, setText } from "./draw.js";
import { showEngineer } from "./engineer.js";
import { whyStale } from "./freshness.js";
import { showMessages } from "./messages.js";
import { planningArea } from "./planning.js";
import { Service } from "./service.js";
import { signalArea } from "./signal.js";
import { Simulator, showInjections } from "./simulator.js";
import { speedHalf } from "./speed.js";
import { Transport } from "./transport.js";

const POLL_MS = 100;
const RETRY_MS = 500;
const WAYS = { lockstep: "lockstep", realtime: "real time", bench: "bench" };

class Page {
  constructor() {
    this.setup = this.view = this.transport = this.simulator = this.closing = this.service = null;
    this.refusal = "";
    this.heardMs = performance.now();
    this.alarms = new Alarms();
    this.desk = new Desk();
    this.advice = new AdvicePanel(this);
  }

  furnish(setup) {
    this.setup = setup;
    this.areas = { speed: speedHalf(setup), planning: planningArea(setup), signal: signalArea(setup) };
    this.service = new Service(setup);
    if (setup.playback) this.transport = new Transport(setup);
    else this.closing = new Closing();
    if (Object.keys(setup.parts).length) this.simulator = new Simulator(setup);
    document.title = `${setup.scenario} · Footplate`;
    setText("title", [setup.scenario, setup.train].filter(Boolean).join(" · "));
    byId("title").title = setup.title;
    setText("way", `${setup.playback ? "playback of " : ""}${WAYS[setup.way] ?? setup.way}`);
  }

  async refresh() {
    if (!this.setup) this.furnish(await fetchSetup());
    const atS = this.transport?.tick() ?? 0;
    const view = await fetchView(atS);
    this.transport?.show(view);
    if (view.picture?.state) this.draw(view.picture);
    // Only now, so that a picture that could not be drawn counts as none.
    [this.view, this.heardMs, this.refusal] = [view, performance.now(), ""];
    if (!this.finished) this.closing?.report(this.desk.filling || Boolean(this.simulator?.filling));
  }

  draw(picture) {
    this.areas.speed(picture.state, picture.cab);
    this.areas.planning(picture.state, picture.outlook);
    this.areas.signal(picture.state, picture.time_ns);
    showMessages(picture.cab);
    showEngineer(picture, this.setup);
  }

  judge() {
    const silentS = (performance.now() - this.heardMs) / 1000;
    const stale = whyStale(this.view, silentS, this.refusal, this.setup);
    byId("cab").dataset.stale = byId("engineer").dataset.stale = Boolean(stale);
    byId("veil").hidden = !stale;
    byId("veil").dataset.tone = stale?.tone ?? "";
    setText("veil-title", stale?.title ?? "");
    setText("veil-detail", stale?.detail ?? "");
    byId("veil-recording").hidden = !stale?.recording;
    setText("recording-path", stale?.recording ?? "");
    const picture = this.view?.picture;
    const paused = this.transport && !this.transport.playing;
    this.alarms.follow(stale || paused ? null : picture, stale?.unexpected);
    const live = !this.transport;
    this.desk.show(picture, live && !stale, live && Boolean(picture) && !this.finished);
    this.service?.show(this.view, live && !stale);
    const advising = !stale || stale.asleep;
    this.advice.show(advising ? picture.cab.advice : null, live, advising ? "Nothing holds the train." : "");
    showInjections(picture?.injections ?? [], live && !this.finished);
    byId("advice").hidden = this.finished;
    this.closing?.show(picture?.closing, this.finished);
    this.simulator?.show(this.view, !stale || (!stale.unexpected && !this.finished));
  }

  get finished() {
    return !this.transport && Boolean(this.view?.over || this.view?.picture?.end);
  }

  async follow() {
    while (!this.finished) {
      const beganMs = performance.now();
      let periodMs = POLL_MS;
      try {
        await this.refresh();
      } catch (error) {
        this.refusal = error instanceof Refusal ? error.message : "";
        periodMs = RETRY_MS;
        console.warn(error);
      }
      this.judge();
      await new Promise((resolve) => setTimeout(resolve, beganMs + periodMs - performance.now()));
    }
  }
}

const page = new Page();
page.follow();
// An answer that never comes must not leave an old picture looking new.
setInterval(() => document.hidden || page.judge(), 250);
window.addEventListener("hashchange", () => location.reload());
