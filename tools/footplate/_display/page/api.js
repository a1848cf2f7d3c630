// The server's routes. They are internal to this page.

import { byId } from "./draw.js";

const PATIENCE_MS = 3000;
const REFUSAL_SHOWN_MS = 6000;
let refusalTimer;

export class Refusal extends Error {}

async function ask(route, options = {}) {
  const response = await fetch(`api/${route}`, {
    headers: { Authorization: `Bearer ${encodeURIComponent(location.hash.slice(1))}` },
    signal: AbortSignal.timeout(PATIENCE_MS),
    ...options,
  });
  if (!response.ok) throw new Refusal(await response.text());
  return response;
}

export const fetchSetup = async () => (await ask("setup")).json();
export const fetchView = async (atS) => (await ask(`view?at_s=${atS.toFixed(3)}`)).json();

/** It needs no answer: a lost connection shows in the picture. */
export function sayOpen(filling) {
  ask("command", { method: "POST", body: filling ? "page filling" : "page open" }).catch(console.warn);
}

let lastCommand = Promise.resolve();

/** Commands go one at a time, so that they arrive in order. Resolves to whether it was taken. */
export function command(text) {
  lastCommand = lastCommand.then(() => send(text));
  return lastCommand;
}

async function send(text) {
  try {
    await ask("command", { method: "POST", body: text });
    return true;
  } catch (error) {
    showRefusal(`${text}: ${error instanceof Refusal ? error.message : "there was no answer"}`);
    return false;
  }
}

export function showRefusal(text) {
  const line = byId("refusal");
  line.textContent = `Refused. ${text}`;
  line.hidden = false;
  clearTimeout(refusalTimer);
  refusalTimer = setTimeout(() => (line.hidden = true), REFUSAL_SHOWN_MS);
}
