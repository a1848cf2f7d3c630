"""Seeds on which a campaign has failed."""

import pytest

from footplate._campaign.judging import judge


@pytest.fixture(autouse=True)
def wheels_alone(monkeypatch):
    """They failed with fine encoders and no other sensor, which might hide the defect."""
    monkeypatch.setattr("footplate._campaign.drawing._fit_odometry", lambda *_: None)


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
        (721, "desk:unplug"),  # the woken train was released with nobody to hold it
        (648, "wheel:slide"),
    ],
)
def test_a_seed_is_safe_and_has_no_needless_stop(seed, fault):
    outcome, _ = judge(seed)
    assert any(one.startswith(fault) for one in outcome.faults), "the draws have changed"
    assert outcome.reasons == []


@pytest.mark.long
@pytest.mark.parametrize(
    "seed",
    [
        1444,  # close under a curve
        1712,  # both wheels in step, down a steep hill
        967,  # for 84 s, and in a gap in the cable
    ],
)
def test_a_long_slip_of_every_wheel_is_safe(seed):
    outcome, _ = judge(seed)
    assert any(one.startswith("wheel:slip") for one in outcome.faults), "the draws have changed"
    assert outcome.unsafe == []
    if outcome.needless:
        pytest.xfail("the bound on the speed jumps faster than a careful driver can follow")
