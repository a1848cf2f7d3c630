"""A run in lockstep as the display sees it, with a driver who does only what it offers."""

import contextlib

from footplate._display.commands import CommandGate
from footplate._display.messages import Action, ForController, describe
from footplate._display.picture import PictureBuilder
from footplate._running.backends import lockstep
from footplate._running.run import Run


class Watched:
    def __init__(self, run, units):
        self.run, self.now_ns, self.titles = run, 0, []
        self._builder = PictureBuilder(run.header, units)
        self._gate = CommandGate(describe(run.header, run.path, units, 1.0, playback=False))
        run.subscribers.append(lambda message: self._builder.add([message]))
        self.picture = self._builder.picture(0)

    @property
    def advice(self):
        return self.picture.cab and self.picture.cab.advice

    @property
    def actions(self):
        return [step.action for step in self.advice.steps if step.action]

    @property
    def said(self):
        return [line.text for line in self.picture.cab.past]

    @property
    def health(self):
        return {row.name: row.health for row in self.picture.devices}

    def until(self, condition, within_s=90):
        """Every picture on the way is checked."""
        for _ in range(round(10 * within_s)):
            for _ in range(10):
                self.now_ns = self.run.step()
                assert self.now_ns is not None, f"the run has ended, after {self.titles}"
            self.picture = self._builder.picture(self.now_ns)
            self._check()
            if condition():
                return self
        raise AssertionError(f"not reached after {self.titles}; the advice is {self.advice}")

    def until_advised(self, title, action=None, within_s=90):
        def advised():
            return self.advice and self.advice.title == title and action in (None, *self.actions)

        return self.until(advised, within_s)

    def until_moving(self):
        return self.until(lambda: not self.advice and self.picture.state.speed_mps > 1, 30)

    def wait(self, seconds):
        until_ns = self.now_ns + seconds * 1e9
        return self.until(lambda: self.now_ns >= until_ns, seconds + 1)

    def send(self, text):
        """Through the server's gate, so that nothing is done that the page could not do."""
        command = self._gate.admit(text)
        if isinstance(command, ForController):
            self.run.command(command.text)
        else:
            self.run.command_simulator(command)
        return self

    def do(self, action):
        assert action in self.actions
        front_m, echo = self.picture.truth.position_m, self.picture.outlook.echo
        texts = {
            Action.START_ZONE: f"start_zone {front_m - 2:.1f} {front_m + 2:.1f}",
            Action.TRAIN_DATA: f"confirm {echo.number}" if echo else "card 7 0 80 160 0",
            Action.RAIL_IS_GOOD: "slippery off",
            Action.CLEAR_INJECTIONS: "sim clear all",
            Action.TAKE_HANDLE: "sim drive 0.4",
            Action.WAKE: "sim wake",
        }
        return self.send(texts.get(action, action.value))

    def _check(self):
        state, cab = self.picture.state, self.picture.cab
        if cab.advice and self.titles[-1:] != [cab.advice.title]:
            self.titles.append(cab.advice.title)
        if state.emergency_brake or state.service_brake:
            assert cab.status != "normal"
            assert cab.advice, f"no advice in {state}"
        texts = [*cab.present, *self.said, cab.advice.why if cab.advice else ""]
        assert not [text for text in texts if "_" in text], "an internal name is shown"


@contextlib.contextmanager
def watched(chosen):
    with lockstep(chosen) as backend:
        run = Run(chosen, backend, None)
        run.ends_at_rest = False
        yield Watched(run, chosen.fitting.units)
        run.command("stop")
        run.complete()
