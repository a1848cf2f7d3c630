from firmware_py.faults import Fault, Reaction
from watching import Watch, logged


def test_a_fault_lasts_while_it_is_raised_and_is_logged_once_each_way():
    watch = Watch()
    assert (watch.settled(), watch.faults.demand.reaction, watch.faults.labels) == (
        [],
        Reaction.NONE,
        (),
    )
    for _ in range(3):
        watch.faults.report(Fault.GYRO_LOST, "gyro.1", "unplugged")
        assert watch.settled() == ["Gyro not heard (gyro.1: unplugged)"]
        assert (watch.faults.demand.reaction, watch.faults.labels) == (
            Reaction.REPORT,
            ("gyro_lost",),
        )
    assert (watch.settled(), watch.faults.demand.reaction, watch.faults.labels) == (
        [],
        Reaction.NONE,
        (),
    )
    assert logged(watch.events) == [
        ("fault", "gyro_lost: Gyro not heard (gyro.1: unplugged)"),
        ("fault_cleared", "gyro_lost gyro.1"),
    ]


def test_the_worst_reaction_counts_and_names_its_faults():
    watch = Watch()
    for fault in (Fault.GYRO_LOST, Fault.BRAKE_LOST, Fault.CODE_LOST, Fault.POSITION_LOST):
        watch.faults.report(fault)
    assert watch.settled()[-1] == "Position lost"
    assert watch.faults.demand.reaction == Reaction.EMERGENCY_BRAKE
    assert watch.faults.demand.cause == "brake_lost, position_lost"
