"""Runs the collected tests once, and then against each mutant in a fork.

A mutant meets only the tests that run its statement, and dies at the first that fails. Those that
have killed its neighbours go first, and then the quickest.
"""

import gc
import importlib
import os
import pkgutil
import random
import signal
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Iterable
from types import FrameType
from typing import Any

import pytest
from _pytest.runner import runtestprotocol

from mutation.mutants import Mutant, mutants_of
from mutation.score import confidence_interval

_LEAST_KILLED = 0.9
# A mutant that hangs has been noticed. A test gets thrice its first processor time, plus this.
_HANG_S = 3.0
_SURVIVED, _UNKNOWN_KILLER = 0, 255  # a fork's exit code is otherwise the killer's rank, from 1
_ANY_LINE = 0


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--mutate", action="append", default=[], metavar="PACKAGE_OR_MODULE")
    parser.addoption("--mutant-sample", type=int, metavar="N", help="try only N, drawn at random")
    parser.addoption("--mutant-seed", type=int, default=0, help="of that draw")
    parser.addoption("--mutant-jobs", type=int, default=os.cpu_count() or 1, help="forks at once")


def pytest_runtestloop(session: pytest.Session) -> bool:
    try:
        _run(session)
    except session.Failed as failure:
        print(failure)  # pytest would end without saying why
        raise
    return True


def _run(session: pytest.Session) -> None:
    if session.testsfailed:
        raise session.Failed("the tests could not be collected")
    option = session.config.option
    if option.mutant_jobs < 1 or (option.mutant_sample is not None and option.mutant_sample < 1):
        raise pytest.UsageError("--mutant-sample and --mutant-jobs must be at least 1")
    names = [name for one in option.mutate for name in _modules(one)]
    every = [one for name in names for one in mutants_of(importlib.import_module(name))]
    if not every:
        raise pytest.UsageError("--mutate names no code that can be mutated")
    count = min(option.mutant_sample or len(every), len(every))
    drawn = random.Random(option.mutant_seed).sample(range(len(every)), count)
    mutants = [every[index] for index in sorted(drawn)]
    tests = _Tests(session, set(names))
    unchanged = {one.owner: one.undone() for one in mutants}.values()
    reached = {item for one in mutants for item in tests.reaching(one)}
    if os.waitpid(tests.start(unchanged, [one for one in session.items if one in reached]), 0)[1]:
        raise session.Failed("the tests fail on unchanged code, so every mutant would die")
    survivors = _survivors(mutants, tests, option.mutant_jobs)
    _report(mutants, survivors, len(every))
    if 1 - len(survivors) / count < _LEAST_KILLED:
        raise session.Failed(f"at least {_LEAST_KILLED:.0%} must die")


def _report(mutants: list[Mutant], survivors: list[Mutant], total: int) -> None:
    print(*sorted(survivors, key=lambda one: (one.module.__name__, one.lines.start)), sep="\n")
    made, left = (Counter(one.module.__name__ for one in some) for some in (mutants, survivors))
    for name in made:
        print(f"{name:45} {made[name] - left[name]:4} of {made[name]:4}")
    tried, died = len(mutants), len(mutants) - len(survivors)
    print(f"{died} of {tried} mutants died: {died / tried:.1%}")
    if tried < total:
        low, high = confidence_interval(died, tried)
        print(f"Of all {total}, between {low:.1%} and {high:.1%} would die, at 95 % confidence")


def _modules(name: str) -> list[str]:
    folders = getattr(importlib.import_module(name), "__path__", [])
    return [f"{name}.{found.name}" for found in pkgutil.iter_modules(folders)] or [name]


def _passes(item: pytest.Item) -> bool:
    # Nobody reads why a test failed, and writing that out costs more than most tests.
    vars(item)["repr_failure"] = lambda *_, **__: ""
    return not any(report.failed for report in runtestprotocol(item, log=False))


class _Tests:
    """Each test's cost, the lines that it runs, and the functions whose mutants it has killed."""

    def __init__(self, session: pytest.Session, modules: set[str]) -> None:
        self._reach: dict[tuple[str, int], set[pytest.Item]] = defaultdict(set)
        self._took_s: dict[pytest.Item, float] = {}
        self._kills: Counter[tuple[object, pytest.Item]] = Counter()
        for item in session.items:
            began_s = time.process_time()
            if not self._trace(item, modules):
                raise session.Failed(f"{item.nodeid} fails with no mutant")
            self._took_s[item] = time.process_time() - began_s

    def reaching(self, mutant: Mutant) -> list[pytest.Item]:
        """A module's constant may matter to any test that runs the module."""
        lines = mutant.lines if mutant.name else [_ANY_LINE]
        items = {item for line in lines for item in self._reach[mutant.module.__name__, line]}
        return sorted(items, key=lambda one: (-self._kills[mutant.owner, one], self._took_s[one]))

    def note_kill(self, mutant: Mutant, item: pytest.Item) -> None:
        self._kills[mutant.owner, item] += 1

    def start(self, mutants: Iterable[Mutant], items: list[pytest.Item]) -> int:
        if process := os.fork():
            return process
        code = _UNKNOWN_KILLER
        try:
            for mutant in mutants:
                mutant.plant()
            for rank, item in enumerate(items, 1):
                signal.setitimer(signal.ITIMER_VIRTUAL, 3 * self._took_s[item] + _HANG_S)
                if not _passes(item):
                    code = min(rank, _UNKNOWN_KILLER)
                    break
            else:
                code = _SURVIVED
        finally:
            os._exit(code)

    def _trace(self, item: pytest.Item, modules: set[str]) -> bool:
        lines: set[tuple[str, int]] = set()

        def on_line(frame: FrameType, *_: object) -> Any:
            lines.add((frame.f_globals["__name__"], frame.f_lineno))
            return on_line

        def on_call(frame: FrameType, *_: object) -> Any:
            return on_line if frame.f_globals.get("__name__") in modules else None

        sys.settrace(on_call)
        passed = _passes(item)
        sys.settrace(None)
        for key in lines | {(module, _ANY_LINE) for module, _ in lines}:
            self._reach[key].add(item)
        return passed


def _survivors(mutants: list[Mutant], tests: _Tests, jobs: int) -> list[Mutant]:
    gc.freeze()
    waiting, survivors = mutants[::-1], []
    running: dict[int, tuple[Mutant, list[pytest.Item]]] = {}
    while waiting or running:
        if waiting and len(running) < jobs:
            mutant = waiting.pop()
            items = tests.reaching(mutant)
            running[tests.start([mutant], items)] = mutant, items
            continue
        process, status = os.wait()
        mutant, items = running.pop(process)
        code = os.waitstatus_to_exitcode(status)
        if code == _SURVIVED:
            survivors.append(mutant)
        elif _SURVIVED < code < _UNKNOWN_KILLER:
            tests.note_kill(mutant, items[code - 1])
    return survivors
