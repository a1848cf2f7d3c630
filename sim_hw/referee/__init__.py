"""The referee. It alone compares what the controller believes and does with the truth."""

from sim_hw.referee.referee import Referee
from sim_hw.referee.truth import Truth

__all__ = ["Referee", "Truth"]
