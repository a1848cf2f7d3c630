"""What a run's result says of a user's algorithms. What cannot be known is None."""

from msgspec import Struct


class _Figures(Struct, kw_only=True):
    name: str
    shadow: bool
    failure: str | None = None
    failed_s: float | None = None


class EstimatorFigures(_Figures, kw_only=True):
    located_share: float = 0.0  # of the frames
    mean_half_width_m: float | None = None  # while located
    max_half_width_m: float | None = None
    max_error_m: float | None = None
    rms_error_m: float | None = None
    cycles_outside_interval: int | None = None

    def describe(self) -> str:
        parts = [f"located in {int(1000 * self.located_share) / 10:g} % of the frames"]
        if self.max_error_m is not None:
            parts.append(f"error at most {self.max_error_m:.3f} m, RMS {self.rms_error_m:.3f} m")
        if self.mean_half_width_m is not None:
            parts.append(f"half-width {self.mean_half_width_m:.2f} m on average")
        if self.cycles_outside_interval:
            parts.append(f"truth outside the interval in {self.cycles_outside_interval} frames")
        return "; ".join(parts)


class SupervisorFigures(_Figures, kw_only=True):
    brakes: int = 0  # how often it began to demand either brake
    first_brake_s: float | None = None
    # Of a shadow, against the brakes that Footplate's supervisor demanded:
    missed_brakes: int | None = None  # those during which it demanded none
    extra_brakes: int | None = None  # its own, during which Footplate's demanded none
    least_lead_s: float | None = None  # by how much it came first; negative if it was late

    def describe(self) -> str:
        parts = [f"brakes demanded: {self.brakes}"]
        if self.shadow:
            parts.append(f"{self.missed_brakes} of Footplate's missed, {self.extra_brakes} extra")
        if (lead_s := self.least_lead_s) is not None:
            late = f"up to {-lead_s:.2f} s later"
            parts.append(late if lead_s < 0 else f"at least {lead_s:.2f} s sooner")
        return "; ".join(parts)


def failures(estimator: EstimatorFigures | None, supervisor: SupervisorFigures | None) -> list[str]:
    return [
        f"the {'shadow ' * one.shadow}{role} {one.name} failed at {one.failed_s:.2f} s"
        f"{'' if one.shadow else ', so the train was braked'}: it {one.failure}"
        for role, one in (("estimator", estimator), ("supervisor", supervisor))
        if one and one.failure
    ]


def lines(
    estimator: EstimatorFigures | None, supervisor: SupervisorFigures | None
) -> list[tuple[str, str]]:
    """A heading and a text for each, for a person."""
    return [
        (role, f"{one.name}, {'as a shadow' if one.shadow else 'in charge'}: {one.describe()}")
        for role, one in (("Estimator", estimator), ("Supervisor", supervisor))
        if one
    ]
