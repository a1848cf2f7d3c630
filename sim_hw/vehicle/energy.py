"""The meter at the true train's current collector."""

from firmware_py.model.train import Train

_J_PER_KWH = 3.6e6


class EnergyMeter:
    """The work done so far at the rims, by the traction and by the electric brake."""

    def __init__(self, train: Train, inertia_kg: float, step_s: float) -> None:
        """`inertia_kg` turns the accelerations that `add` is given into forces."""
        self._train = train
        self._kwh_per_w_per_kg = inertia_kg * step_s / _J_PER_KWH
        self._pulled = self._regenerated = 0.0  # sums of each step's power, in W/kg

    def add(self, pull_mps2: float, electric_brake_mps2: float, speed_mps: float) -> None:
        """One step of the train."""
        self._pulled += abs(pull_mps2 * speed_mps)
        self._regenerated += electric_brake_mps2 * abs(speed_mps)

    @property
    def net_kwh(self) -> float:
        """What the traction has drawn, less what the electric brake has given back."""
        drawn = self._pulled / self._train.traction_efficiency
        returned = self._regenerated * self._train.regeneration_efficiency
        return (drawn - returned) * self._kwh_per_w_per_kg
