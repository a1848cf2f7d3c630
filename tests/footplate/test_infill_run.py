"""Infill on a whole simulated run."""

from hal import telegram as etcs
from running import simulate, times
from sim_hw.trackside.telegrams import Telegrams


def test_infill_at_stop_from_every_group_trips_no_simulated_train(monkeypatch):
    honest = Telegrams._packets

    def with_infill(self, group, horizon_m):
        packets = honest(self, group, horizon_m)
        validity, ahead = packets[0].validity, packets[0].links[-1]
        stop = etcs.MovementAuthority(validity, 0, (etcs.Section(10),))
        return [*packets, etcs.Infill(validity, ahead.region, ahead.group, stop)]

    monkeypatch.setattr(Telegrams, "_packets", with_infill)
    result = simulate("trunk-passenger", duration_s=70)
    ends = [event.detail for event in result.events if event.name == "authority"]
    assert (times(result, "trip"), len(ends) > 3) == ([], True)
