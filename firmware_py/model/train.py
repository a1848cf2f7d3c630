"""A train."""

from typing import Annotated, Literal

from msgspec import Meta

from firmware_py.model.base import Data, SpeedKmh
from firmware_py.model.brakes import (
    LONG_TRAIN_M,
    Coefficient,
    FrictionBrakes,
    GammaBrakes,
    LambdaBrakes,
)

TrainKind = Literal["passenger", "freight"]

JOG_MPS2 = 0.6  # the most that the traction gives in a jog

_CAR_LENGTH_M = {"passenger": 25.0, "freight": 14.0}
_RESISTANCE_N_PER_KN = {"passenger": (1.61, 0.004, 0.000187), "freight": (0.92, 0.0048, 0.000125)}
_ACCELERATION_MPS2 = {"passenger": 0.8, "freight": 0.3}
_POWER_KW_PER_T = {"passenger": 12.0, "freight": 2.4}
# A breaker opens at once, while an engine has to be unloaded.
_TRACTION_CUT_S = {None: 0.0, "electric": 0.5, "diesel": 3.0}
_LONGEST_LAMBDA_FREIGHT_M = 1500
# Of the length. Close couplers give about a centimetre a car; a freight train's buffers bunch up.
_LENGTH_DOUBT_SHARE = {"passenger": 0.0005, "freight": 0.01}


class Train(Data, frozen=True, kw_only=True):
    format: Literal[1] = 1
    name: str = ""
    number: Annotated[int, Meta(ge=1, le=0xFFFF_FFFF)] = 1  # its identity, by radio and in memory
    kind: TrainKind = "passenger"
    traction: Literal["electric", "diesel"] | None = None
    cars: Annotated[int, Meta(ge=1, le=400)] | None = None
    length_m: Annotated[float, Meta(ge=1, le=4000)]
    length_tolerance_m: Annotated[float, Meta(ge=0, le=100)] | None = None
    mass_t: Annotated[float, Meta(ge=1, le=40_000)]
    max_speed_kmh: SpeedKmh
    rotating_mass_pct: Annotated[float, Meta(ge=0, le=50)] | None = None
    max_acceleration_mps2: Annotated[float, Meta(ge=0.02, le=2)] | None = None
    power_kw: Annotated[float, Meta(ge=1, le=100_000)] | None = None
    brakes: FrictionBrakes | GammaBrakes | LambdaBrakes
    running_resistance_n_per_kn: tuple[Coefficient, Coefficient, Coefficient] | None = None
    # The most that automatic driving asks for, the gradient included
    max_deceleration_mps2: Annotated[float, Meta(ge=0.1, le=4)] | None = None
    # The part of the service brake that regenerates; by default as strong as the traction
    electric_brake_mps2: Annotated[float, Meta(ge=0, le=4)] | None = None
    electric_brake_kw: Annotated[float, Meta(ge=0, le=100_000)] | None = None
    traction_efficiency: Annotated[float, Meta(ge=0.1, le=1)] = 0.85
    regeneration_efficiency: Annotated[float, Meta(ge=0, le=1)] = 0.7

    def __post_init__(self) -> None:
        if isinstance(self.brakes, LambdaBrakes):
            position = self.brakes.position_for(self.kind == "freight")
            longest_m = LONG_TRAIN_M if position == "passenger-p" else _LONGEST_LAMBDA_FREIGHT_M
            if self.length_m > longest_m:
                raise ValueError(
                    f"length_m: the lambda model covers {position} up to {longest_m} m; "
                    "use the gamma or friction model"
                )

    @property
    def resistance_n_per_kn(self) -> tuple[float, float, float]:
        """A, B and C of A + B v + C v^2, with v in km/h."""
        given = self.brakes.resistance_n_per_kn if isinstance(self.brakes, FrictionBrakes) else None
        return given or self.running_resistance_n_per_kn or _RESISTANCE_N_PER_KN[self.kind]

    @property
    def length_doubt_m(self) -> float:
        """How far the true length may be from `length_m`, either way."""
        given_m = self.length_tolerance_m
        return _LENGTH_DOUBT_SHARE[self.kind] * self.length_m if given_m is None else given_m

    @property
    def traction_mps2(self) -> float:
        return self.max_acceleration_mps2 or _ACCELERATION_MPS2[self.kind]

    @property
    def traction_cut_s(self) -> float:
        given_s = self.brakes.traction_cut_s
        return _TRACTION_CUT_S[self.traction] if given_s is None else given_s

    @property
    def power_w_per_kg(self) -> float:
        return self.power_kw / self.mass_t if self.power_kw else _POWER_KW_PER_T[self.kind]

    @property
    def regeneration_mps2(self) -> float:
        if self.electric_brake_mps2 is not None:
            return self.electric_brake_mps2
        return 0.0 if self.traction == "diesel" else self.traction_mps2

    @property
    def regeneration_w_per_kg(self) -> float:
        given_kw = self.electric_brake_kw
        return self.power_w_per_kg if given_kw is None else given_kw / self.mass_t

    def idle_times_s(self, gradient_permille: float) -> tuple[float, float]:
        """How long the emergency and the service brake take to act, with no correction factor."""
        brakes, freight = self.brakes, self.kind == "freight"
        if isinstance(brakes, GammaBrakes):
            return brakes.emergency_build_up_s, brakes.service_build_up_s
        if isinstance(brakes, LambdaBrakes):
            return brakes.basic_times_s(freight, self.length_m)
        cars = self.cars or max(1, round(self.length_m / _CAR_LENGTH_M[self.kind]))
        return brakes.idle_times_s(freight, cars, gradient_permille)
