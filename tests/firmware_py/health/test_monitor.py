import pytest

from firmware_py.health.monitor import Monitor, is_heard
from hal.samples import DeviceStatus, Inputs
from watching import BEGAN_NS, MS, Watch

TIMEOUTS_MS = {"tachometer": 150, "gnss": 2500, "radio": 2500}
TIMEOUTS_MS |= dict.fromkeys(("address", "balise", "desk", "card", "cab", "gyro"), 500)
TIMEOUTS_MS |= dict.fromkeys(("accelerometer", "radar"), 500)


class Watched(Watch):
    def __init__(self, *devices):
        super().__init__()
        self.monitor = Monitor(list(devices), self.faults)
        self._ms = 0

    def until(self, last_ms, ready=True):
        while self._ms <= last_ms:
            self.at(self._ms, ready)
        return self.faults.labels

    def at(self, ms, ready=True):
        self._ms = ms + 10
        self.monitor.check(Inputs(BEGAN_NS + ms * MS), ready)
        return self.settled()


@pytest.mark.parametrize(("role", "timeout_ms"), TIMEOUTS_MS.items())
def test_a_device_is_lost_after_its_timeout(role, timeout_ms):
    watched = Watched(DeviceStatus(role, 1, BEGAN_NS, "unplugged"))
    assert watched.until(timeout_ms) == ()
    assert watched.until(timeout_ms + 10) == (f"{role}_lost",)
    assert watched.faults.messages()[0].endswith(f"({role}.2: unplugged)")


@pytest.mark.parametrize(("role", "timeout_ms"), [*TIMEOUTS_MS.items(), ("brake", 150)])
def test_a_device_counts_as_heard_up_to_its_timeout(role, timeout_ms):
    device, due_ns = DeviceStatus(role, 0, BEGAN_NS), BEGAN_NS + timeout_ms * MS
    assert (is_heard(device, due_ns), is_heard(device, due_ns + 1)) == (True, False)
    assert not is_heard(DeviceStatus(role, 0), 0)


def test_a_silent_device_is_waited_for_only_so_long():
    watched = Watched(DeviceStatus("desk", 0), DeviceStatus("brake", 0, BEGAN_NS))
    assert (watched.until(1490), watched.monitor.starting) == ((), True)
    assert (watched.until(1500), watched.monitor.starting) == (("desk_lost",), False)


@pytest.mark.parametrize("role", ["gnss", "radio"])
def test_the_start_waits_for_the_positioning_but_for_no_rare_speaker(role):
    watched = Watched(DeviceStatus(role, 0))
    assert (watched.until(100, ready=False), watched.monitor.starting) == ((), True)
    assert (watched.until(110), watched.monitor.starting) == ((), False)
    assert (watched.until(120, ready=False), watched.monitor.starting) == ((), False)
    assert (watched.until(2500), watched.until(2510)) == ((), (f"{role}_lost",))


def test_a_gap_between_frames_is_a_stall():
    watched = Watched()
    seen = [watched.at(ms) for ms in (0, 150, 310, 320)]
    assert seen == [[], [], ["Controller stalled (for 0.16 s)"], []]
