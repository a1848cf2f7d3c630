"""Why the train is held, and what the driver can do next.

Each mode has one function in `BY_MODE`. A step that asks for something has an `Action`, for which
the page has a button. A step without one only says what is being waited for.
"""

from collections.abc import Callable, Collection
from typing import NamedTuple

from firmware_py.faults import Fault, Reaction
from firmware_py.model.outlook import Outlook
from firmware_py.model.state import State
from firmware_py.reporting import WIDE_M
from footplate._display import wording
from footplate._display.journal import Journal, Life, WakeStep
from footplate._display.messages import Action, Advice, Step
from footplate._display.present_faults import Present
from footplate._report.wording import sentence
from hal.samples import Lack, Mode

_STANDING_MPS = 0.05
_TURNING_NS = 2_100_000_000  # after this, a vehicle that has not changed cab is a fault
_PASSING_NS = 300_000_000  # the controller goes through standby on its way between other modes
_NEAR_THE_END_M = 50.0
_CRAWL_MPS = 10 / 3.6
_IN_SIGHT_M = 500.0  # of a place that poor rail closes, from where the driver's word counts

# For each fault that brakes, what must happen before the train can go on. None: nothing will do.
RECOVERY: dict[Fault, str | None] = {
    Fault.INTERNAL_ERROR: None,
    Fault.SELF_TEST_FAILED: None,
    Fault.ALGORITHM_FAILED: None,
    Fault.BRAKE_FEEDBACK: "the brake's contacts follow their command",
    Fault.CHANNELS_DISAGREE: "the two channels agree",
    Fault.BRAKE_LOST: "a brake module answers",
    Fault.FRAME_STALLED: "the controller keeps time",
    Fault.ODOMETRY_LOST: "a tachometer is usable",
    Fault.POSITION_LOST: "the train has a position, or an override",
    Fault.SERVICE_BRAKE_WEAK: "the train stands",
    Fault.CODE_LOST: "the code returns or the train stands",
    Fault.DRIVING_FAILED: "automatic driving is acknowledged, or the driver takes over",
}
_OVERRIDE = Step(
    "Once the signaller says that the way is clear, go on in restricted manual.", Action.OVERRIDE
)
_END_RUN = Step("If it cannot be put right, end the run.", Action.END_RUN)
_TAKE_HANDLE = Step("Drive it yourself.", Action.TAKE_HANDLE)
_STOPPING = Step("The brake stays on until the train surely stands.")
# The way out of each thing that the controller can lack.
WAYS_OUT = {
    Lack.ADHESION: Step("If the rail is good, say so at standstill.", Action.RAIL_IS_GOOD),
    Lack.POSITION: Step("Say between which two positions the front stands.", Action.START_ZONE),
    Lack.PRECISION: Step(
        "The position is vague, which stops the train early. Say where the front stands.",
        Action.START_ZONE,
    ),
    Lack.AUTHORITY: _OVERRIDE,
}
_WAKE_STEPS = {
    "loop": (
        "Compare the stored position with the loop under both ends",
        "Jog forwards, under the controller's own power",
        "Stop, and compare the loop's move with the tachometer's",
    ),
    "balise": (
        "Fetch the stored position from the trackside",
        "Jog to the wake-up balise, and compare it with that position",
        "Stop",
    ),
    "": ("Check the stored position", "Jog, if the zone has a loop or a wake-up balise", "Stop"),
}


class Scene(NamedTuple):
    """All that advice rests on."""

    state: State
    outlook: Outlook | None
    journal: Journal
    injected: bool  # an injected fault lasts
    driver_away: bool  # the simulated one, since the night
    parts: Collection[str]  # of the simulator, that the page can command

    @property
    def life(self) -> Life:
        return self.journal.life

    @property
    def standing(self) -> bool:
        unsure = self.state.slipping or Fault.ODOMETRY_LOST.label in self.state.faults
        return not unsure and abs(self.state.speed_mps) < _STANDING_MPS

    @property
    def doors_open(self) -> bool:
        return self.state.driving is not None and self.state.driving.doors != "closed"

    @property
    def width_m(self) -> float:
        low_m, high_m = self.state.min_m, self.state.max_m
        return 0.0 if low_m is None or high_m is None else high_m - low_m


def advise(scene: Scene) -> Advice | None:
    """Nothing for a train that is free to move."""
    state = scene.state
    if state.mode == "unknown" and (state.emergency_brake or state.service_brake):
        return Advice("Braked", "The controller is not Footplate's, and gives no reason.", [])
    mode = Mode.__members__.get(state.mode.upper())
    return BY_MODE[mode](scene) if mode is not None and mode in BY_MODE else None


def _self_test(scene: Scene) -> Advice:
    if vital := _faults(scene, Reaction.EMERGENCY_BRAKE):
        return _held("Self-test cannot pass", _texts(vital), _recovery(scene, vital))
    if scene.life.wake_step is not None:
        return _wake_up(scene)
    why = "The devices must answer, and the brake is proved at standstill."
    return Advice("Self-test", why, [Step("It ends by itself."), *_clearing(scene)])


def _failure(scene: Scene) -> Advice:
    vital = _faults(scene, Reaction.EMERGENCY_BRAKE)
    if scene.state.acknowledge_wanted:
        why = f"The fault has gone. The brake was applied for this: {scene.life.brake_cause}."
        why = why if scene.life.brake_cause else "The fault has gone."
        again = _clearing(scene, "and may stop the train again")
        return _held("Stopped by a fault", why, [_acknowledge("to go on"), *again])
    if [one.label for one in vital] == [Fault.POSITION_LOST.label]:
        steps = _ways_out(scene, Lack.POSITION | Lack.AUTHORITY) if scene.standing else [_STOPPING]
        return _held("Position lost", "The controller cannot say where the train is.", steps)
    if vital:
        return _held("Emergency brake for a fault", _texts(vital), _recovery(scene, vital))
    waiting = Step("The brake's contacts are being checked.") if scene.standing else _STOPPING
    return _held("Emergency brake for a fault", "The fault has gone.", [waiting])


def _trip(scene: Scene) -> Advice:
    why = f"{sentence(scene.life.trip or 'the train had to stop')} The authority is withdrawn."
    step = _acknowledge("the trip") if scene.state.acknowledge_wanted else _STOPPING
    return _held("Tripped", why, [step])


def _standby(scene: Scene) -> Advice | None:
    state, life = scene.state, scene.life
    if life.wake_step is not None:
        return _wake_up(scene)
    if advice := _unwanted_movement(scene) or _cab_change(scene) or _train_data(scene):
        return advice
    if state.end_of_authority_m is not None:
        if state.time_ns - life.mode_since_ns < _PASSING_NS:
            return Advice("Standing by", "The mode is changing.", [Step("It goes on by itself.")])
        why = "The train hands its position to the trackside."
        return Advice("Going to sleep", why, [Step("It falls asleep by itself.")])
    if state.min_m is None:
        title, lacks = "No position", Lack.POSITION | Lack.AUTHORITY
        why = "The train is held until it has a position or an override."
    else:
        title, lacks = "No authority", Lack.AUTHORITY
        why = (
            f"It was withdrawn at the trip: {life.trip}." if life.trip else "The track gives none."
        )
    if life.wake_refusal and state.min_m is None:
        title = "Wake-up refused"
        why = f"{sentence(life.wake_refusal)} The train stays braked, with no position."
    return _held(title, why, _ways_out(scene, lacks) if scene.standing else [_STOPPING])


def _driven(scene: Scene) -> Advice | None:
    state = scene.state
    if advice := _unwanted_movement(scene) or _driving_failed(scene):
        return advice
    if state.acknowledge_wanted:
        why = "After a night the brake stays on until somebody takes the train over."
        return _held("Waiting for a driver", why, [_acknowledge("to take it over")])
    if not scene.standing:
        return _intervention(scene)
    if advice := _doors(scene) or _poor_rail(scene) or _end_of_authority(scene):
        return advice
    if scene.driver_away and not (state.driving and state.driving.by == "automatic"):
        why = "The train may move, but the simulated driver has not come back since the night."
        return _held("Nobody is driving", why, [_TAKE_HANDLE])
    return _intervention(scene)


def _wake_up(scene: Scene) -> Advice:
    zone, reached = scene.journal.zone, scene.life.wake_step or WakeStep.SELF_TEST
    texts = ("Self-test", *_WAKE_STEPS.get(zone.method if zone else "", _WAKE_STEPS[""]))
    steps = [
        Step(text, progress="done" if step < reached else "now" if step == reached else "later")
        for step, text in zip(WakeStep, texts, strict=True)
    ]
    why = (
        "The train may have been moved in the night, so it checks where it is. It needs no driver."
    )
    return Advice("Waking up", why, steps)


def _dormant(scene: Scene) -> Advice:
    steps = [Step("It wakes on the control centre's order, or by its timer.")]
    if "radio" in scene.parts:
        steps.append(Step("Give the order now.", Action.WAKE))
    return Advice(
        "Asleep", "The controller is off, the brake is on and the position is stored.", steps
    )


def _shutdown(scene: Scene) -> Advice:
    return Advice("Shut down", "The brake is applied.", [Step("The run is over.")])


BY_MODE: dict[Mode, Callable[[Scene], Advice | None]] = {
    Mode.SELF_TEST: _self_test,
    Mode.STANDBY: _standby,
    Mode.RESTRICTED_MANUAL: _driven,
    Mode.FULL_SUPERVISION: _driven,
    Mode.TRIP: _trip,
    Mode.FAILURE: _failure,
    Mode.SHUTDOWN: _shutdown,
    Mode.DORMANT: _dormant,
    Mode.WAKE_UP: _wake_up,
}


def _unwanted_movement(scene: Scene) -> Advice | None:
    if not (cause := scene.life.unwanted_movement):
        return None
    step = _acknowledge("to go on") if scene.state.acknowledge_wanted else _STOPPING
    return _held("Unwanted movement", sentence(cause), [*_clearing(scene), step])


def _cab_change(scene: Scene) -> Advice | None:
    state, turned_ns = scene.state, scene.life.turned_ns
    if Fault.CAB_UNCHANGED.label in state.faults:
        why = "The brake stays on until the vehicle follows."
        back = Step("Go back to the cab that led before.", Action.CHANGE_CAB)
        return _held(Fault.CAB_UNCHANGED.text, why, [*_clearing(scene), back])
    if turned_ns is not None and state.time_ns - turned_ns < _TURNING_NS:
        why = "The other end now leads. The vehicle must follow, and the track give an authority."
        return Advice("Changing cab", why, [Step("It goes on by itself.")])
    return None


def _driving_failed(scene: Scene) -> Advice | None:
    state = scene.state
    if Fault.DRIVING_FAILED.label not in state.faults:
        return None
    reasons = [one.reason for one in scene.life.faults if one.label == Fault.DRIVING_FAILED.label]
    if Fault.TRACTION_LOST.label in state.faults:  # and with it the switch that selects the driver
        steps = [
            Step("The brake stays on until the device answers."),
            *(_clearing(scene) or [_END_RUN]),
        ]
    else:
        waiting = Step("It can be tried again once the train has stood for a while.")
        retry = _acknowledge("to let it try again") if state.acknowledge_wanted else waiting
        steps = [*_clearing(scene), retry, _TAKE_HANDLE if "train" in scene.parts else _END_RUN]
    why = sentence(wording.plain("".join(reasons)) or "the service brake is applied")
    return _held(Fault.DRIVING_FAILED.text, why, steps)


def _doors(scene: Scene) -> Advice | None:
    driving = scene.state.driving
    if not (driving and scene.doors_open):
        return None
    steps = [Step("The train is held until they are known to be shut.")]
    if driving.doors == "released":
        return Advice("Doors released", "The train is at its stop.", steps)
    return Advice(
        "Doors not shut", "They are closing, or the door loop is open.", [*steps, *_clearing(scene)]
    )


def _train_data(scene: Scene) -> Advice | None:
    why = "The train is held until its data is confirmed."
    if scene.life.card_refusal and not (scene.outlook and scene.outlook.echo):
        why = f"{sentence(scene.life.card_refusal)} {why}"
        step = Step("Enter the right values, and confirm their echo.", Action.TRAIN_DATA)
        return _held("Train data refused", why, [step if scene.standing else _STOPPING])
    if scene.life.card_shown:
        step = Step("Check the controller's echo, and confirm it.", Action.TRAIN_DATA)
        return _held("Train data not confirmed", why, [step])
    return None


def _intervention(scene: Scene) -> Advice | None:
    state = scene.state
    if not (state.emergency_brake or state.service_brake):
        return None
    why, steps = sentence(scene.life.brake_cause or "the controller brakes"), [_STOPPING]
    if state.emergency_brake:
        return Advice("Emergency brake", why, steps)
    if faults := _faults(scene, Reaction.SERVICE_BRAKE):
        why, steps = _texts(faults), [*_awaited(faults), *_clearing(scene)]
    elif scene.doors_open:
        steps = [
            Step("The brake stays on until the doors are known to be shut."),
            *_clearing(scene),
        ]
    elif state.status == "service_brake":
        steps = [Step("The brake is released once the speed is within the limits.")]
    return Advice("Service brake", why, steps)


def _poor_rail(scene: Scene) -> Advice | None:
    outlook = scene.outlook
    if not (outlook and outlook.hindrance and _stop_within(scene.state, _IN_SIGHT_M)):
        return None
    steps = [WAYS_OUT[Lack.ADHESION]]
    if outlook.slippery_switch:
        steps = [Step("It lasts while the desk's slippery-rail switch is on."), _END_RUN]
    return _held("Slippery rail closes the way", sentence(outlook.hindrance), steps)


def _end_of_authority(scene: Scene) -> Advice | None:
    state = scene.state
    held = state.target_mps == 0 and (state.service_brake or state.permitted_mps < _CRAWL_MPS)
    if not (held or _stop_within(state, _NEAR_THE_END_M + scene.width_m)):
        return None
    lacks = Lack.AUTHORITY
    if state.min_m is None:
        lacks |= Lack.POSITION
    elif scene.width_m > WIDE_M:
        lacks |= Lack.PRECISION
    why = "The train may go further once the track gives it more."
    return Advice(
        f"{'At' if held else 'Near'} the end of the authority", why, _ways_out(scene, lacks)
    )


def _stop_within(state: State, reach_m: float) -> bool:
    distance_m = state.target_distance_m
    return state.target_mps == 0 and distance_m is not None and distance_m <= reach_m


def _ways_out(scene: Scene, lacks: Lack) -> list[Step]:
    steps = [step for lack, step in WAYS_OUT.items() if lack in lacks]
    if refusal := scene.life.override_refusal:
        steps.append(Step(f"The override was refused: {refusal}.", Action.END_RUN))
    return steps


def _recovery(scene: Scene, faults: list[Present]) -> list[Step]:
    lasting = {fault.label for fault, awaited in RECOVERY.items() if awaited is None}
    if any(one.label in lasting for one in faults):
        return [Step("This controller cannot go on.", Action.END_RUN)]
    return [*_awaited(faults), *(_clearing(scene) or [_END_RUN])]


def _awaited(faults: list[Present]) -> list[Step]:
    labels = {one.label for one in faults}
    awaited = [text for fault, text in RECOVERY.items() if text and fault.label in labels]
    return [Step(f"The brake stays on until {', and '.join(awaited) or 'the fault has gone'}.")]


def _clearing(scene: Scene, effect: str = "and may be the cause") -> list[Step]:
    step = Step(f"An injected fault lasts, {effect}.", Action.CLEAR_INJECTIONS)
    return [step] if scene.injected else []


def _faults(scene: Scene, least: Reaction) -> list[Present]:
    return [one for one in scene.life.faults if one.reaction >= least]


def _texts(faults: list[Present]) -> str:
    return " ".join(sentence(one.text) for one in faults)


def _acknowledge(what: str) -> Step:
    return Step(f"Acknowledge {what}.", Action.ACKNOWLEDGE)


def _held(title: str, why: str, steps: list[Step]) -> Advice:
    return Advice(title, why, steps, needs_driver=True)
