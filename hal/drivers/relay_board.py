"""Brake interface: a Modbus relay board. This is the part that every board shares.

The set-up is a generator, as for a CANopen node. It yields a request and is sent the result, or
yields a time and goes on then. Any request may feed a board's watchdog, so a board whose relays are
not known to be off is told to drop them and then left in silence.
"""

import contextlib
from collections.abc import Generator, Iterator

from hal.drivers.base import SetupError
from hal.drivers.modbus_sensors import question_for
from hal.drivers.polling import Answer, PolledDriver, PolledLine, Question
from hal.protocols import modbus, relay_boards
from hal.protocols.modbus import Request
from hal.samples import ALL_RELEASED, INPUT_TIMEOUT_NS, JOG, BrakeFeedback, Commands, Inputs
from hal.settings import RelaySettings

Setup = Generator[Request | int, int, None]

_SILENCE_NS = 250_000_000  # longer than any watchdog


def optional(request: Request) -> Generator[Request, int, int]:
    """A request that a board may refuse. It then reads as 0."""
    with contextlib.suppress(SetupError):
        return (yield request)
    return 0


def all_off(settings: RelaySettings) -> Request:
    return modbus.write_coils(relay_boards.RELAYS, settings.relays, 0)


class RelayDriver(PolledDriver):
    """Drives a Modbus relay board as the brake. Subclasses add the boards' watchdogs."""

    harmless_misses = 1  # its requests differ from one to the next

    def __init__(self, settings: RelaySettings, unit: int, line: PolledLine) -> None:
        super().__init__(settings, unit, line)
        self.running = False
        self.status.latency_ns = settings.turns * line.round_ns
        self._board = settings
        self._read_coils = Request(modbus.READ_COILS, relay_boards.RELAYS, settings.relays)
        function = modbus.READ_INPUTS if settings.feedback == "inputs" else modbus.READ_COILS
        self._read_feedback = Request(function, relay_boards.RELAYS, settings.relays)
        self._wanted = 0
        self._maybe_on = 0  # the relays that were told to close, and not since heard to open
        self._known_off = False
        self._deadline_ns = 0  # for the next feedback
        self._rota = self._rounds()
        self._setup = self._whole_setup(in_silence=False)
        self._step = next(self._setup)

    @property
    def urgent(self) -> bool:
        return bool(self._maybe_on & ~self._wanted)

    def read(self, inputs: Inputs) -> None:
        super().read(inputs)
        if self.running and inputs.now_ns > self._deadline_ns:
            self._begin(self.status.problem or "it gives no feedback", 0)

    def write(self, now_ns: int, commands: Commands) -> None:
        if self.running and not (commands.feed_watchdog or self._known_off):
            self._begin("it has been left unfed", 0, in_silence=True)
        outputs = commands.outputs & (ALL_RELEASED | JOG)
        if self._board.series_contacts:
            outputs = relay_boards.with_second_contacts(outputs)
        obeyed = self.running and commands.feed_watchdog
        self._wanted = outputs & (1 << self._board.relays) - 1 if obeyed else 0

    def apply_brakes(self) -> None:
        """Goes straight to the port. If it meets a reply on the wire, the watchdog is left."""
        self._wanted = 0
        self._line.channel.port.write(modbus.encode_request(self._board.node, all_off(self._board)))

    def missed(self, now_ns: int, garbled: bool) -> None:
        super().missed(now_ns, garbled)
        if not self.running:
            self._begin(self.status.problem, now_ns + _SILENCE_NS)

    def _configure(self) -> Setup:
        """Arm the watchdog, and prove that it is armed."""
        yield from ()

    def _rounds(self) -> Iterator[Request]:
        """The requests while it runs. Each is made at the moment when it is sent."""
        while True:
            yield self._write_relays()
            yield self._read_feedback

    def _drop_relays(self) -> Request:
        return self._write_relays()

    def _judge(self, request: Request, value: int) -> None:
        """Raise SetupError if the result of one of the rounds' requests shows a fault."""

    def _write_relays(self) -> Request:
        self._closing(self._wanted)
        return modbus.write_coils(relay_boards.RELAYS, self._board.relays, self._wanted)

    def _closing(self, relays: int) -> None:
        self._maybe_on |= relays
        self._known_off = self._known_off and not relays

    def _ask(self, now_ns: int) -> Question | None:
        if self.running:
            self._step = self._drop_relays() if self.urgent else next(self._rota)
        elif isinstance(self._step, int) and now_ns >= self._step:
            self._step = next(self._setup)
        if isinstance(self._step, int):
            return None
        answered = self._step.address != relay_boards.HOST_OK
        self._asked = self._step
        return question_for(self._board.node, self._step, answered)

    def _take(self, answer: Answer, inputs: Inputs) -> None:
        request = self._asked
        if request is not self._step or request.address == relay_boards.HOST_OK:
            return  # the set-up has begun again since it was asked
        result: int | SetupError = modbus.read_value(answer.content)
        if refusal := modbus.refusal(answer.content):
            result = SetupError(self._explain(request, refusal))
        try:
            if not self.running:
                self._advance(result, inputs.now_ns)
            elif isinstance(result, SetupError):
                raise result
            else:
                self._take_result(request, result, answer.asked_ns, inputs)
        except SetupError as error:
            self.status.errors += 1
            self._begin(str(error), 0 if self.running else inputs.now_ns + _SILENCE_NS)

    def _explain(self, request: Request, refusal: str) -> str:
        return (
            f"it refuses function {request.function} at {request.address:04X} ({refusal}); "
            "check protocol, relays and feedback"
        )

    def _take_result(self, request: Request, value: int, asked_ns: int, inputs: Inputs) -> None:
        board, status = self._board, self.status
        if request is self._read_feedback:
            second = relay_boards.second_contacts(value, board.relays)
            inputs.brakes.append(
                BrakeFeedback(
                    status.unit,
                    asked_ns,
                    value & ALL_RELEASED,
                    second if board.series_contacts else None,
                )
            )
            status.heard_ns, status.problem = asked_ns, ""
            self._deadline_ns = asked_ns + INPUT_TIMEOUT_NS
        elif request.function == modbus.WRITE_COILS:
            self._maybe_on &= request.data[0]
        else:
            self._judge(request, value)

    def _advance(self, result: int | SetupError, now_ns: int) -> None:
        setup = self._setup
        try:
            self._step = setup.send(result) if isinstance(result, int) else setup.throw(result)
        except StopIteration:
            self.running, self._rota = True, self._rounds()
            self._deadline_ns = now_ns + INPUT_TIMEOUT_NS

    def _whole_setup(self, in_silence: bool) -> Setup:
        yield from optional(all_off(self._board))  # a board that has tripped may refuse it
        self._maybe_on = 0
        if in_silence:
            yield self._asked_ns + _SILENCE_NS
        if (yield self._read_coils):
            raise SetupError("its relays stay on; switch off any linkage to its inputs")
        self._known_off = True
        yield from self._configure()

    def _begin(self, problem: str, not_before_ns: int, in_silence: bool = False) -> None:
        self.running, self._wanted = False, 0
        self.status.heard_ns, self.status.problem = None, problem
        self._rest_until_ns = not_before_ns
        self._setup = self._whole_setup(in_silence)
        self._step = next(self._setup)
