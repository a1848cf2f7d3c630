"""What the controller shows to the driver and to the recorder."""

from firmware_py.authority.authoriser import Authoriser
from firmware_py.authority.parameters import card_of
from firmware_py.faults import Faults
from firmware_py.health.diagnosis import Diagnosis
from firmware_py.health.monitor import is_heard
from firmware_py.model.base import KMH_PER_MPS
from firmware_py.model.outlook import DeviceHealth, Outlook, SourceView
from firmware_py.model.state import State
from firmware_py.positioning.locator import Locator
from firmware_py.protection.plan import Plan
from firmware_py.protection.protector import Protector
from firmware_py.protection.supervision import Motion
from hal.samples import (
    EMERGENCY_RELEASED,
    SERVICE_RELEASED,
    TRACTION_ALLOWED,
    DeviceStatus,
    Display,
    Inputs,
    Mode,
    Status,
)

_OUTLOOK_M = 8000.0
_OUTLOOK_STEPS = 40
_MODE_NAMES = [mode.name.lower() for mode in Mode]
_STATUS_NAMES = [status.name.lower() for status in Status]


def display(protector: Protector, motion: Motion, aspect: str | None) -> Display:
    supervisor = protector.supervisor
    return Display(
        protector.mode,
        supervisor.status,
        protector.acknowledge_wanted,
        abs(motion.speed_mps),
        supervisor.permitted_mps,
        supervisor.target_mps or 0.0,
        -1.0 if supervisor.target_distance_m is None else supervisor.target_distance_m,
        supervisor.release_mps,
        aspect or "",
    )


def outlook(
    inputs: Inputs,
    motion: Motion,
    locator: Locator,
    authoriser: Authoriser,
    diagnosis: Diagnosis,
    faults: Faults,
) -> Outlook:
    now_ns, odometry, plan = inputs.now_ns, locator.odometry, authoriser.plan
    limits, gradients = [], []
    if plan and locator.estimator.bounded:
        ahead_m = motion.front_m, motion.front_m + _OUTLOOK_M
        limits = _ahead(plan.limits_within(*ahead_m), KMH_PER_MPS)
        gradients = _ahead(plan.route.track.gradients.within(*ahead_m), 1.0)
    return Outlook(
        time_ns=now_ns,
        limits_kmh=limits,
        gradients_permille=gradients,
        sources=[
            SourceView(one.source, one.position_now(odometry), *one.bounds_now(odometry))
            for one in locator.estimator.last_of_each_source()
        ],
        devices=[_health(device, now_ns) for device in inputs.devices],
        messages=faults.messages(),
        tests=diagnosis.results(inputs),
        monitor_only=diagnosis.brakes.absent,
        parameters=card_of(authoriser.track.route.train),
        echo=authoriser.entry.echo,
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
    locator: Locator,
    protector: Protector,
    plan: Plan | None,
    aspect: str | None,
    faults: tuple[str, ...],
) -> State:
    odometry, estimator, supervisor = locator.odometry, locator.estimator, protector.supervisor
    low_m, high_m = estimator.interval_m if estimator.bounded else (None, None)
    ground, outputs = locator.ground_speed, protector.outputs
    speeds_mps = sorted((direction * odometry.low_mps, direction * odometry.high_mps))
    return State(
        time_ns=now_ns,
        mode=_MODE_NAMES[protector.mode],
        status=_STATUS_NAMES[supervisor.status],
        monitoring=supervisor.monitoring,
        located=estimator.located,
        position_m=estimator.position_m if estimator.located else None,
        min_m=low_m,
        max_m=high_m,
        source=estimator.source,
        speed_mps=direction * odometry.speed_mps,
        cable_speed_mps=direction * ground.speed_mps if ground else None,
        slipping=odometry.grip.slipping,
        wheel_diameters_mm=[wheel.diameter_mm for wheel in odometry.wheels],
        ceiling_mps=supervisor.ceiling_mps,
        permitted_mps=supervisor.permitted_mps,
        intervention_mps=supervisor.intervention_mps,
        target_mps=supervisor.target_mps,
        target_distance_m=supervisor.target_distance_m,
        release_mps=supervisor.release_mps,
        end_of_authority_m=direction * plan.authority.end_m if plan else None,
        danger_point_m=direction * plan.authority.danger_m if plan else None,
        aspect=aspect,
        emergency_brake=not outputs & EMERGENCY_RELEASED,
        service_brake=not outputs & SERVICE_RELEASED,
        traction_cut=not outputs & TRACTION_ALLOWED,
        acknowledge_wanted=protector.acknowledge_wanted,
        faults=faults,
        min_speed_mps=speeds_mps[0] if odometry.started else None,
        max_speed_mps=speeds_mps[1] if odometry.started else None,
    )
