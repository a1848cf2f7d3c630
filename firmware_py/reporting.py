"""What the controller shows to the driver and to the recorder, made from the frame's records."""

from firmware_py.authority.parameters import card_of
from firmware_py.frame import Controls, Decision, Movement, Permission, Position
from firmware_py.health.monitor import is_heard
from firmware_py.model.base import KMH_PER_MPS
from firmware_py.model.outlook import DeviceHealth, Outlook, SourceReport, SourceView
from firmware_py.model.state import Driving, State
from firmware_py.protection.plan import Plan
from hal.samples import (
    EMERGENCY_RELEASED,
    SERVICE_RELEASED,
    TRACTION_ALLOWED,
    DeviceStatus,
    Display,
    Inputs,
    Lack,
    Mode,
    Status,
)

_OUTLOOK_M = 8000.0
_OUTLOOK_STEPS = 40
WIDE_M = 30.0  # a new start zone would make such an interval much narrower
_MODE_NAMES = [mode.name.lower() for mode in Mode]
_STATUS_NAMES = [status.name.lower() for status in Status]


def display(
    position: Position, permission: Permission, decision: Decision, far_cab: bool
) -> Display:
    supervision, plan = decision.supervision, permission.plan
    poor_rail = permission.adhesion or (plan and plan.hindrance)
    return Display(
        decision.mode,
        supervision.status,
        decision.acknowledge_wanted,
        abs(position.motion.speed_mps),
        supervision.permitted_mps,
        supervision.target_mps or 0.0,
        -1.0 if supervision.target_distance_m is None else supervision.target_distance_m,
        supervision.release_mps,
        permission.aspect or "",
        _lacks(position, plan, decision.mode) | (Lack.ADHESION if poor_rail else Lack.NOTHING),
        far_cab=far_cab,
    )


def _lacks(position: Position, plan: Plan | None, mode: Mode) -> Lack:
    on_leave = plan and not plan.authority.full and mode is Mode.RESTRICTED_MANUAL
    lacks = Lack.AUTHORITY if on_leave or not plan else Lack.NOTHING
    if not position.bounded:
        return lacks | Lack.POSITION
    return lacks | Lack.PRECISION if position.interval_m.width > WIDE_M else lacks


def outlook(
    inputs: Inputs,
    controls: Controls,
    position: Position,
    permission: Permission,
    sources: list[SourceView],
    source_reports: list[SourceReport],
    messages: list[str],
    tests: dict[str, str],
) -> Outlook:
    now_ns, plan, front_m = inputs.now_ns, permission.plan, position.motion.front_m
    limits, gradients = [], []
    if plan and position.bounded:
        ahead_m = front_m, front_m + _OUTLOOK_M
        limits = _ahead(plan.limits_within(*ahead_m), KMH_PER_MPS)
        gradients = _ahead(plan.route.track.gradients.within(*ahead_m), 1.0)
    return Outlook(
        time_ns=now_ns,
        limits_kmh=limits,
        gradients_permille=gradients,
        sources=sources,
        devices=[_health(device, now_ns) for device in inputs.devices],
        messages=messages,
        tests=tests,
        monitor_only=not any(device.role == "brake" for device in inputs.devices),
        parameters=card_of(permission.train),
        echo=permission.echo,
        source_reports=source_reports,
        hindrance=plan.hindrance.reason if plan and plan.hindrance else "",
        desk_direction=controls.direction,
        slippery_switch=controls.slippery_switch,
    )


def _ahead(steps: list[tuple[float, float]], scale: float) -> list[tuple[float, float]]:
    return [
        (round(at_m - steps[0][0], 1), round(scale * value, 1))
        for at_m, value in steps[:_OUTLOOK_STEPS]
    ]


def _health(device: DeviceStatus, now_ns: int) -> DeviceHealth:
    age_ns = None if device.heard_ns is None else now_ns - device.heard_ns
    ok = is_heard(device, now_ns)
    return DeviceHealth(device.name, age_ns, ok, device.errors, "" if ok else device.problem)


def state(
    now_ns: int,
    direction: int,
    far_cab: bool,
    movement: Movement,
    wheel_diameters_mm: list[float],
    position: Position,
    permission: Permission,
    decision: Decision,
    faults: tuple[str, ...],
    driving: Driving | None = None,
) -> State:
    supervision, outputs = decision.supervision, decision.outputs
    cable_mps = movement.cable_speed_mps
    bounded, speeds_mps = position.bounded, movement.speeds_mps.facing(direction)
    plan = permission.plan if bounded else None
    return State(
        time_ns=now_ns,
        mode=_MODE_NAMES[decision.mode],
        status=_STATUS_NAMES[supervision.status],
        monitoring=supervision.monitoring,
        located=position.located,
        position_m=position.position_m if position.located else None,
        min_m=position.interval_m.low if bounded else None,
        max_m=position.interval_m.high if bounded else None,
        source=position.source,
        speed_mps=direction * movement.speed_mps,
        cable_speed_mps=None if cable_mps is None else direction * cable_mps,
        slipping=movement.slipping,
        wheel_diameters_mm=wheel_diameters_mm,
        ceiling_mps=supervision.ceiling_mps,
        permitted_mps=supervision.permitted_mps,
        intervention_mps=supervision.intervention_mps,
        target_mps=supervision.target_mps,
        target_distance_m=supervision.target_distance_m,
        release_mps=supervision.release_mps,
        end_of_authority_m=direction * plan.authority.end_m if plan else None,
        danger_point_m=direction * plan.authority.danger_m if plan else None,
        aspect=permission.aspect,
        emergency_brake=not outputs & EMERGENCY_RELEASED,
        service_brake=not outputs & SERVICE_RELEASED,
        traction_cut=not outputs & TRACTION_ALLOWED,
        acknowledge_wanted=decision.acknowledge_wanted,
        faults=faults,
        min_speed_mps=speeds_mps.low if movement.started else None,
        max_speed_mps=speeds_mps.high if movement.started else None,
        reduced_adhesion=permission.adhesion.name.lower() if permission.adhesion else None,
        far_cab=far_cab,
        limited_by=position.limited_by,
        driving=driving,
    )
