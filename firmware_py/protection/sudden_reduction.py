"""Names reduced adhesion as the cause of an intervention that no driver could have avoided."""

from firmware_py.frame import AdhesionCause, Supervision
from hal.samples import Status

_STEP_MPS = 0.1  # more than the permitted speed falls in one frame along its curve


class SuddenReduction:
    """Whether new curves have put the train above its permitted speed, and it is still above it."""

    def __init__(self) -> None:
        self._cause: AdhesionCause | None = None
        self._changed = False  # in this frame
        self._blamed: AdhesionCause | None = None

    def hear(self, cause: AdhesionCause | None) -> None:
        self._cause, self._changed = cause, cause is not self._cause

    def explain(self, before: Supervision, now: Supervision) -> str:
        """The cause of the supervision's status. `before` is that of the frame before."""
        if now.status < Status.OVERSPEED:
            self._blamed = None
        elif self._changed and now.permitted_mps < before.permitted_mps - _STEP_MPS:
            self._blamed = self._cause
        if self._blamed:
            return f"{now.cause}, with reduced adhesion: {self._blamed.value}"
        return now.cause
