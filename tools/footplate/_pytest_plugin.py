"""The `footplate_session` fixture: one test for lockstep and for a bench."""

import warnings
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from footplate import Session, World

_ON_FAILED_VERDICT = ("warn", "fail", "ignore")
_ALGORITHM_OPTIONS = ("estimator", "supervisor", "shadow", "budget_ms")
_RECORDING = pytest.StashKey[Path]()
_MUST_PASS = pytest.StashKey["Session"]()


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption(
        "--footplate-bench",
        metavar="FILE",
        help="Run footplate_session on this bench file, and not in lockstep.",
    )
    parser.addoption(
        "--footplate-verdict",
        choices=_ON_FAILED_VERDICT,
        default="warn",
        help="What a footplate_session's failed verdict does to its test. Default: warn.",
    )


def pytest_configure(config: pytest.Config) -> None:
    if (bench := _bench_file(config)) and not bench.is_file():
        raise pytest.UsageError(f"--footplate-bench: there is no file {bench}; check the name")
    config.addinivalue_line(
        "markers",
        "footplate(scenario=None, needs=(), verdict=None, **options): what footplate_session runs, "
        "the device roles without which the test is skipped, and what a failed verdict does",
    )


@pytest.fixture
def footplate_session(request: pytest.FixtureRequest, tmp_path: Path) -> Iterator["Session"]:
    """A footplate.Session. It skips the test at the first thing that the bench cannot do."""
    from footplate import InputError, load_scenario
    from footplate._api.skipping import SkippingSession, needed_roles

    bench, marker = _bench_file(request.config), request.node.get_closest_marker("footplate")
    names, options = (marker.args, dict(marker.kwargs)) if marker else ((), {})
    needs, faults = needed_roles(_listed(options, "needs")), _listed(options, "faults")
    if "scenario" in options:
        names = (*names, options.pop("scenario"))
    verdict = options.pop("verdict", request.config.getoption("footplate_verdict"))
    if verdict not in _ON_FAILED_VERDICT:
        raise InputError(f"verdict: {verdict!r} is not known; choose warn, fail or ignore")
    algorithms = {key: options.pop(key) for key in _ALGORITHM_OPTIONS if key in options}
    scenario = load_scenario(*names, **options)
    if bench and options.get("driver"):
        pytest.skip("a bench has no simulated driver to choose")
    with SkippingSession(
        scenario, bench=bench, out=tmp_path / "footplate", **algorithms
    ) as session:
        request.node.stash[_RECORDING] = session._run.path
        if verdict == "fail":
            request.node.stash[_MUST_PASS] = session
        if lacking := needs - session.roles:
            pytest.skip(f"there is no {', '.join(sorted(lacking))} device")
        for fault in faults:
            session.inject(fault)
        yield session
        stepped = bool(session.state)
    if verdict == "warn" and stepped and (failure := _failure(session)):
        path, line, _ = request.node.reportinfo()
        warnings.warn_explicit(failure, UserWarning, str(path), (line or 0) + 1)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, None, None]:
    """Here and not in the fixture, so that the test fails and is not merely an error."""
    yield
    if (session := item.stash.get(_MUST_PASS, None)) and (failure := _failure(session)):
        pytest.fail(failure, pytrace=False)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(
    item: pytest.Item,
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    if report.failed and (path := item.stash.get(_RECORDING, None)):
        text = f"The recording is {path}. `footplate report` and `footplate display` show it."
        if add_section := getattr(report.longrepr, "addsection", None):
            add_section("footplate", text)
        else:
            report.sections.append(("footplate", text))
    return report


def _failure(session: "Session") -> str:
    result = session.finish()
    if result["verdict"] == "pass":
        return ""
    return f"the run failed its verdict: {'; '.join(result['reasons'])}. See {result['recording']}"


@pytest.fixture
def footplate_world(request: pytest.FixtureRequest, tmp_path: Path) -> Iterator["World"]:
    """A footplate.World. A failed verdict that the test has not asked for is an error."""
    from footplate import World, load_scenario

    marker = request.node.get_closest_marker("footplate")
    names, options = (marker.args, dict(marker.kwargs)) if marker else ((), {})
    options.pop("needs", None)  # it has whatever its scenario has
    if "scenario" in options:
        names = (*names, options.pop("scenario"))
    out = tmp_path / "footplate-world"
    with World(load_scenario(*names, **options), out=out) as world:
        request.node.add_report_section("setup", "footplate", f"The recording is in {out}")
        yield world
        unseen = world._result is None and world.time_s > 0
    if unseen and (result := world.finish())["reasons"]:
        pytest.fail(f"{'; '.join(result['reasons'])}. See {result['recording']}", pytrace=False)


def _bench_file(config: pytest.Config) -> Path | None:
    given: str | None = config.getoption("footplate_bench")
    return config.invocation_params.dir / given if given else None


def _listed(options: dict[str, Any], key: str) -> list[str]:
    value = options.pop(key, ())
    return [value] if isinstance(value, str) else list(value)
