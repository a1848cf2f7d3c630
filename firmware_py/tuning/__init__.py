"""Gains and thresholds of odometry, positioning and driving. Safety rests on `fault_model`.

A poor value here costs accuracy or availability. A name ends in its unit, and a comment gives the
meaning and then the origin: [tuned] on simulated runs and the test journeys, [chosen] as a round
figure that nothing is sensitive to, or [derived] from another fact.
"""

from typing import Final, NamedTuple

from firmware_py.tuning.aids import AidsTuning, InertialTuning
from firmware_py.tuning.driving import (
    CallsTuning,
    DrivingTuning,
    DrivingWatchTuning,
    PlanningTuning,
    ResponseTuning,
)
from firmware_py.tuning.network import NetworkTuning
from firmware_py.tuning.positioning import (
    CableTuning,
    CurvatureTuning,
    DriftTuning,
    EstimatorTuning,
    GateTuning,
    GnssTuning,
    HeadingTuning,
    JointTuning,
)
from firmware_py.tuning.wheels import (
    AccelerationTuning,
    ForcesTuning,
    GripTuning,
    OdometryTuning,
    ReckoningTuning,
    WheelTuning,
)


class Tuning(NamedTuple):
    wheel: WheelTuning = WheelTuning()
    forces: ForcesTuning = ForcesTuning()
    grip: GripTuning = GripTuning()
    odometry: OdometryTuning = OdometryTuning()
    reckoning: ReckoningTuning = ReckoningTuning()
    inertial: InertialTuning = InertialTuning()
    aids: AidsTuning = AidsTuning()
    acceleration: AccelerationTuning = AccelerationTuning()
    estimator: EstimatorTuning = EstimatorTuning()
    drift: DriftTuning = DriftTuning()
    gate: GateTuning = GateTuning()
    cable: CableTuning = CableTuning()
    joint: JointTuning = JointTuning()
    gnss: GnssTuning = GnssTuning()
    network: NetworkTuning = NetworkTuning()
    heading: HeadingTuning = HeadingTuning()
    planning: PlanningTuning = PlanningTuning()
    curvature: CurvatureTuning = CurvatureTuning()
    driving: DrivingTuning = DrivingTuning()
    response: ResponseTuning = ResponseTuning()
    calls: CallsTuning = CallsTuning()
    driving_watch: DrivingWatchTuning = DrivingWatchTuning()


TUNING: Final = Tuning()
