"""What a driver does at the desk besides driving: acknowledging, confirming, and overriding."""

import math

from firmware_py.model import profile
from hal.samples import Card, DeskSample, Display, Lack, Mode
from sim_hw.scenario import Scenario
from sim_hw.trackside.signalling import Signalling
from sim_hw.vehicle.way_out import WayOut

_THINKING_NS = 2_000_000_000
_PRESS_NS = 300_000_000
_GOOD_ADHESION = 0.15  # rail that carries a full brake, as the driver can see from the cab
_WORTH_CLEARING_M = 15.0
_STRETCH_AHEAD_M = 3000.0  # from here on he drives with a declared stretch in mind


class Button:
    """Pressed briefly after some thought, and again for as long as it is wanted."""

    def __init__(self) -> None:
        self._wanted_ns: int | None = None

    def down(self, wanted: bool, now_ns: int) -> bool:
        if not wanted:
            self._wanted_ns = None
            return False
        if self._wanted_ns is None:
            self._wanted_ns = now_ns
        return (now_ns - self._wanted_ns) % (_THINKING_NS + _PRESS_NS) >= _THINKING_NS


class Procedures:
    """The desk's buttons and switches, as the driver has set them."""

    def __init__(self, scenario: Scenario, signalling: Signalling) -> None:
        self.controls = DeskSample(acknowledge=False)
        self.echo: Card | None = None
        self._awake = scenario.driver != "asleep"
        self._taking_over = self._asked_to_take_over = False
        self._card = scenario.card
        self._slippery_s = scenario.slippery_switch_s
        self.way_out = WayOut(scenario, signalling)
        self._acknowledge, self._confirm, self._clear = Button(), Button(), Button()
        self._scenario, self._signalling = scenario, signalling
        self._change_cab = Button()
        self.turn()
        self.expects_poor_rail = False  # by his switch, the display, or his knowledge of the route

    def turn(self) -> None:
        """He is in the cab that faces the way that the signals are set for."""
        self.wants_other_cab = False
        line, direction = self._scenario.line, self._signalling.direction
        self._stretches = profile.reduced_adhesion(line, direction, 0.0)

    def leave(self) -> None:
        self.controls = DeskSample(acknowledge=False, slippery_rail=self.controls.slippery_rail)
        self._taking_over = True

    def see(self, display: Display) -> None:
        """Whatever kind of driver comes in the morning, he takes the train over when it asks."""
        if display.mode in (Mode.RESTRICTED_MANUAL, Mode.FULL_SUPERVISION):
            self.echo = None
            self._taking_over = self._taking_over and display.acknowledge_wanted
            self._asked_to_take_over = self._taking_over

    def act(self, display: Display | None, front_m: float, waiting: bool, now_ns: int) -> None:
        """The driver is `waiting` while his train stands and he would like to go on."""
        asked = display is not None and display.acknowledge_wanted and self._awake
        # The override is the signaller's to give, so even a reckless driver waits for it.
        way_out = self.way_out
        way_out.update(display, front_m, waiting and self._awake, now_ns)
        right = self.echo if self.echo == self._card else None
        confirmed = right.number if self._confirm.down(right is not None, now_ns) and right else 0
        # He clears reduced adhesion by turning its switch on and off again.
        shown = display is not None and Lack.ADHESION in display.lacks
        held = waiting and self._awake and shown
        clearing = self._clear.down(held and self._sees_good_rail(front_m), now_ns)
        declared = self._slippery_s is not None and now_ns >= self._slippery_s * 1e9
        near_m = front_m - self._scenario.train.length_m, front_m + _STRETCH_AHEAD_M
        self.expects_poor_rail = declared or shown or self._stretches.lowest(*near_m) < math.inf
        self.controls = DeskSample(
            acknowledge=self._acknowledge.down(asked or self._asked_to_take_over, now_ns),
            override=way_out.clear_m is not None,
            confirmed=confirmed,
            slippery_rail=declared or clearing,
            start_zone=way_out.start_zone,
            clear_m=way_out.clear_m,
            change_cab=self._change_cab.down(self.wants_other_cab, now_ns),
        )

    def _sees_good_rail(self, front_m: float) -> bool:
        """Whether there is some way to go, and no poor rail under the train or ahead of it."""
        scenario, sign = self._scenario, self._signalling.direction
        rear_m = front_m - scenario.train.length_m
        ahead = [
            patch.adhesion
            for patch in scenario.slippery
            if max(sign * patch.from_m, sign * patch.to_m) > rear_m
        ]
        far = self._signalling.end_m - front_m > _WORTH_CLEARING_M
        return far and min([scenario.adhesion, *ahead]) >= _GOOD_ADHESION
