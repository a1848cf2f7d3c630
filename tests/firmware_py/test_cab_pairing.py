"""What the receiver pairs, and where it dates a section's entry, under a coil that lies."""

import random

import pytest

from coil import RATE_HZ, message
from firmware_py.cab_signal import CoilReceiver, DdxChange
from firmware_py.model.track_codes import Aspect, CodeTables, System
from sim_hw.rail_current import Disturbance, RailCurrent, section_transmission

TABLES = CodeTables()
BLOCK_S = 0.02


def own(system, section, aspect):
    return section_transmission(system, TABLES, section, aspect, ddx=message(section), up_line=True)


def other(system, section):
    ddx = message(section, direction=-1, entry_m=1400 * (section + 1))
    return section_transmission(system, TABLES, section, Aspect.L, ddx=ddx)


def listen(script, seed=0):
    """`script` has seconds and a transmission, or "lost". Gives each pair with its first time."""
    rails, receiver = (
        RailCurrent(RATE_HZ, TABLES, seed, Disturbance()),
        CoilReceiver(RATE_HZ, TABLES),
    )
    pairs, entries, last = [], [], None
    for seconds, sent in script:
        if sent == "lost":
            receiver.gap(len(rails.samples(round(seconds * RATE_HZ))))
            continue
        rails.send(sent)
        for _ in range(round(seconds / BLOCK_S)):
            reports = receiver.feed(rails.samples(round(BLOCK_S * RATE_HZ)))
            entries += [one.entry for one in reports if isinstance(one, DdxChange) and one.entry]
            if (pair := receiver.pair) and pair != last and pair.message.direction > 0:
                pairs.append((receiver.samples / RATE_HZ, pair.aspect, pair.message.section))
            last = pair
    return pairs, entries


def paired(script, seed=0):
    return {(aspect, section) for _, aspect, section in listen(script, seed)[0]}


@pytest.mark.parametrize("system", System)
def test_the_other_tracks_green_never_pairs_with_this_tracks_ddx(system):
    chance, red, green = random.Random(system.value), own(system, 4, Aspect.HU), other(system, 4)
    for seed, seconds in enumerate((1.3, 1.9, 2.4, 3.6, 5.2)):
        script = [(chance.uniform(7, 8.3), red), (seconds, green), (chance.uniform(0, 3), red)]
        script += [(chance.uniform(1, 5), green), (7, red)]
        assert paired(script, seed) == {(Aspect.HU, 4)}


@pytest.mark.parametrize("step", range(12))
def test_a_fresh_frame_does_not_bear_out_a_green_that_was_read_before_it(step):
    """Polar code is quickly read and long held, and has no carrier to show the change of track."""
    red, green = own(System.POLAR, 4, Aspect.HU), other(System.POLAR, 4)
    assert paired([(6, red), (1.6 + 0.2 * step, green), (4, red)], step) == {(Aspect.HU, 4)}


@pytest.mark.parametrize("system", System)
@pytest.mark.parametrize("next_section", [5, 6])  # a stuck coil may skip one
@pytest.mark.parametrize("between", [(0, None), (0.1, None), (0.5, "lost")])
def test_an_aspect_pairs_only_with_its_own_section(system, next_section, between):
    script = [(9, own(system, 4, Aspect.U)), between, (10, own(system, next_section, Aspect.HU))]
    too_cautious = {(Aspect.HU, 4)} if next_section == 6 else set()  # with no change of carrier
    assert paired(script) - too_cautious == {(Aspect.U, 4), (Aspect.HU, next_section)}


def test_a_worse_aspect_pairs_as_soon_as_it_is_read_and_a_better_one_after_a_frame():
    yellow, red = (own(System.UM71, 4, aspect) for aspect in (Aspect.U, Aspect.HU))
    delays_s = {Aspect.U: [], Aspect.HU: []}
    for seed in range(6):
        pairs, _ = listen([(5, yellow), (5, red), (5, yellow)], seed)
        for change_s, (time_s, aspect, _) in zip((5, 10), pairs[1:], strict=True):
            delays_s[aspect].append(time_s - change_s)
    assert max(delays_s[Aspect.HU]) < 1.2 < max(delays_s[Aspect.U]) < 2.6


@pytest.mark.parametrize("system", System)
@pytest.mark.parametrize("silence_s", [0.04, 0.3, 6])  # the last is a coil that sticks in it
def test_silence_between_two_sections_dates_the_joint(system, silence_s):
    script = [(5, own(system, 4, Aspect.L)), (silence_s, None), (4.5, own(system, 5, Aspect.L))]
    (entry,) = listen(script)[1]
    assert entry.in_dead_stretch
    assert 4.95 < entry.earliest_sample / RATE_HZ <= 5
    assert 0 <= entry.latest_sample / RATE_HZ - 5 - silence_s < 0.05


@pytest.mark.parametrize("system", System)
@pytest.mark.parametrize(
    ("between", "section"),
    [
        ([], 5),  # stuck over the joint
        ([(0.1, "lost")], 5),  # and then cut off, which is no silence
        ([(0.1, None)], 6),  # stuck until the next joint
        ([(0.02, "other"), (0.02, "own")] * 8 + [(0.02, "other")], 5),
        ([(4, "other")], 4),
    ],
)
def test_nothing_else_passes_for_the_dead_stretch(system, between, section):
    sent = {"own": own(system, 4, Aspect.L), "other": other(system, 4)}
    script = [(5, "own"), *between, (4.5, own(system, section, Aspect.L))]
    entry = listen([(seconds, sent.get(name, name)) for seconds, name in script])[1][-1]
    assert (entry.message.section, entry.in_dead_stretch) == (section, False)
    change_s = sum(seconds for seconds, _ in script[:-1])
    assert entry.earliest_sample < change_s * RATE_HZ < entry.latest_sample


def test_a_message_that_is_only_read_again_proves_no_place():
    green = own(System.UM71, 4, Aspect.L)
    assert listen([(4, green), (7, "lost"), (4, green)])[1] == []
