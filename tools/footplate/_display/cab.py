"""What the cab says in words: the status, the messages, and the advice."""

from footplate._display import wording
from footplate._display.advice import Scene, advise
from footplate._display.messages import Cab

_DIRECTIONS = {0: "in neutral", -1: "in reverse"}


def describe_cab(scene: Scene) -> Cab:
    status, forced = _status(scene)
    slipping = scene.state.slipping and not scene.life.faults.regaining_wheels
    return Cab(status, forced, slipping, _present(scene), list(scene.journal.lines), advise(scene))


def _status(scene: Scene) -> tuple[str, bool]:
    """Also says whether the brake is forced. The state's own status speaks only of the speed."""
    state = scene.state
    if state.mode == "wake_up" and not state.emergency_brake:
        return "jogging", False
    if not (state.emergency_brake or state.service_brake):
        return (
            "brake test" if state.mode == "self_test" else state.status.replace("_", " ")
        ), False
    if _merely_holds(scene) and not scene.life.unwanted_movement:
        return "brake held", False
    return "emergency brake" if state.emergency_brake else "service brake", True


def _merely_holds(scene: Scene) -> bool:
    state = scene.state
    if state.mode in ("restricted_manual", "full_supervision"):
        if state.emergency_brake:
            return state.acknowledge_wanted and not scene.life.brake_cause  # after a night
        return scene.doors_open and scene.standing
    if state.mode == "unknown":  # another controller, whose reasons are not known
        return scene.standing
    if state.mode == "standby":
        return abs(state.speed_mps) < 1.0  # a jog that was refused may still be stopping
    return state.mode not in ("trip", "failure")


def _present(scene: Scene) -> list[str]:
    state, outlook = scene.state, scene.outlook
    texts = ["Acknowledge to go on"] if state.acknowledge_wanted else []
    if outlook and outlook.echo:
        texts.append("Check and confirm the train data")
    texts += [fault.text for fault in sorted(scene.life.faults, key=lambda one: -one.reaction)]
    if cause := state.reduced_adhesion:
        texts.append(wording.adhesion(cause, bool(outlook and outlook.slippery_switch)))
    if outlook and outlook.desk_direction in _DIRECTIONS:
        texts.append(f"The desk's direction controller is {_DIRECTIONS[outlook.desk_direction]}")
    if outlook and outlook.monitor_only:
        texts.append("Monitoring only: no brake is fitted")
    return texts
