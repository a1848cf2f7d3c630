"""Seeds on which a campaign has failed."""

import pytest

from footplate._campaign.judging import judge


@pytest.mark.long
@pytest.mark.parametrize(
    ("seed", "fault"),
    [
        (347, "desk:off"),  # the driver went on with a dark display
        (509, "desk:off"),
        (1652, "desk:off"),
        (405, "wheel:slip"),  # the bound on speed rose as fast as a brake could lower it
        (866, "wheel:slide"),  # its end was taken for an acceleration
        (1659, "wheel:slip"),  # and so was its beginning
        (1931, "wheel:slide"),  # too mild to show in the speeds of uncalibrated wheels
        (1712, "wheel:slip"),  # both wheels in step
        (721, "desk:unplug"),  # the woken train was released with nobody to hold it
        (648, "wheel:slide"),
        (967, "wheel:slip"),  # in a gap in the cable
    ],
)
def test_a_seed_is_safe_and_has_no_needless_stop(seed, fault):
    outcome, _ = judge(seed)
    assert any(one.startswith(fault) for one in outcome.faults), "the draws have changed"
    assert outcome.reasons == []


@pytest.mark.long
def test_a_slip_that_begins_close_under_a_curve_is_safe():
    outcome, _ = judge(1444)
    assert any(one.startswith("wheel:slip") for one in outcome.faults), "the draws have changed"
    assert outcome.unsafe == []
    if outcome.needless:
        pytest.xfail("at first the wheels read as if the train were gathering speed")
