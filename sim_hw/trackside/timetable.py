"""The control centre's view of a day's service: when the last call has been made."""

from firmware_py.model.station import Call
from hal.radio import Activity, TrainReport

_AT_A_CALL_M = 5.0  # beyond the door window


class Timetable:
    """The calls that are still to be made, going by where the train reports that it stands."""

    def __init__(self, calls: tuple[Call, ...]) -> None:
        self._left = calls
        self._has_run = False  # since the last call; a jog does not count

    def hear(self, report: TrainReport, direction: int) -> bool:
        """Says whether this report is of the arrival at the last call."""
        if report.activity is not Activity.AWAKE or report.interval_m is None:
            return False
        self._has_run = self._has_run or not report.standstill
        if not (report.standstill and self._has_run):
            return False
        low_m, high_m = report.interval_m
        for number, call in enumerate(self._left):  # any before it were missed
            reach_m = call.door_window_m + _AT_A_CALL_M
            if call.direction == direction and low_m - reach_m <= call.stop_m <= high_m + reach_m:
                self._left, self._has_run = self._left[number + 1 :], False
                return not self._left
        return False
