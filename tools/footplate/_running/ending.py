"""Why a run has ended."""

from enum import StrEnum


class Ending(StrEnum):
    """The values are those of `cause` in a recording's end."""

    AT_REST = "at_rest"
    ASLEEP = "asleep"  # after its last call
    TIME_LIMIT = "time_limit"
    STOPPED = "stopped"  # by the operator's command
    INTERRUPTED = "interrupted"  # by a signal
    BROKE_DOWN = "broke_down"
