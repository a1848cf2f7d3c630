"""Spreads seeds over local processes or a Dask cluster. Results come in any order."""

import asyncio
import contextlib
import functools
import logging
import multiprocessing
import os
import threading
import traceback
from collections import Counter, deque
from collections.abc import Callable, Generator, Sequence
from concurrent import futures
from multiprocessing import connection
from typing import Any

from footplate._algorithms.choice import Choice
from footplate._campaign.judging import Outcome, judge
from footplate._errors import InputError
from footplate._running.children import follow_parent

_CONNECT_S = 10
_MOST_DEATHS = 3  # on one seed
_GO_ON = "the same command goes on from here"

Judged = tuple[Outcome, dict[str, bytes]]


class _Worker:
    """A process with a pipe of its own, so that its death can hold up no other."""

    def __init__(self, choice: Choice | None) -> None:
        self.seed = 0  # that it was last given
        self.pipe, far = multiprocessing.Pipe()
        self._process = multiprocessing.Process(target=_work, args=(far, choice), daemon=True)
        self._process.start()
        far.close()

    def give(self, seed: int) -> None:
        self.seed = seed
        with contextlib.suppress(OSError):  # `take` will find that it has died
            self.pipe.send(seed)

    def take(self) -> Judged | None:
        """None if it has died."""
        try:
            result: Judged | Exception = self.pipe.recv()
        except (EOFError, OSError):
            return None
        if isinstance(result, Exception):
            raise result
        return result

    def end(self) -> None:
        self._process.kill()
        self._process.join()
        self.pipe.close()


def _judging(choice: Choice | None) -> Callable[[int], Judged]:
    return functools.partial(judge, choice=choice) if choice else judge


def _work(pipe: Any, choice: Choice | None) -> None:
    follow_parent()
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with contextlib.suppress(EOFError, OSError):
        while True:
            seed = pipe.recv()
            result: Judged | Exception
            try:
                result = _judging(choice)(seed)
            except Exception as error:
                error.add_note(f"In the worker, on seed {seed}:\n{traceback.format_exc()}")
                result = error
            pipe.send(result)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)


def locally(
    seeds: Sequence[int], jobs: int, choice: Choice | None = None
) -> Generator[Judged, None, None]:
    """A worker that dies is replaced, and its seed is run again."""
    if jobs == 1:
        yield from map(_judging(choice), seeds)
        return
    waiting, deaths = deque(seeds), Counter[int]()
    workers: list[_Worker] = []
    try:
        while waiting or workers:
            while waiting and len(workers) < jobs:
                workers.append(_Worker(choice))
                workers[-1].give(waiting.popleft())
            ready = connection.wait([worker.pipe for worker in workers])
            for worker in [one for one in workers if one.pipe in ready]:
                seed, judged = worker.seed, worker.take()
                if judged and waiting:
                    worker.give(waiting.popleft())
                else:
                    workers.remove(worker)
                    worker.end()
                if judged:
                    yield judged
                    continue
                deaths[seed] += 1
                if deaths[seed] == _MOST_DEATHS:
                    raise InputError(
                        f"seed {seed}: its worker has died {_MOST_DEATHS} times, perhaps for lack "
                        f"of memory; lower --jobs, and {_GO_ON}"
                    )
                waiting.appendleft(seed)
    finally:
        for worker in workers:
            worker.end()


def on_cluster(
    seeds: Sequence[int], address: str, choice: Choice | None = None
) -> Generator[Judged, None, None]:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask; install footplate[cluster]") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_S)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: {error}; check the address") from None
    lost = (distributed.KilledWorker, futures.CancelledError, asyncio.CancelledError, OSError)
    with contextlib.ExitStack() as stack:
        # Dask logs a traceback for each connection that it loses; one message is enough.
        log = logging.getLogger("distributed.client")
        stack.callback(log.setLevel, log.level)
        log.setLevel(logging.CRITICAL)
        stack.enter_context(client)
        try:
            for done in distributed.as_completed(client.map(_judging(choice), seeds, pure=False)):
                yield done.result()
        except lost as error:
            raise InputError(
                f"--scheduler {address}: the cluster has lost a run ({type(error).__name__}); "
                f"mend it, and {_GO_ON}"
            ) from None
