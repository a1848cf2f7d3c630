"""The `footplate_session` fixture: one test for lockstep and for a bench."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from footplate import Session, World


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption(
        "--footplate-bench",
        metavar="FILE",
        help="Run footplate_session on this bench file, and not in lockstep.",
    )


def pytest_configure(config: pytest.Config) -> None:
    if (bench := _bench_file(config)) and not bench.is_file():
        raise pytest.UsageError(f"--footplate-bench: there is no file {bench}; check the name")
    config.addinivalue_line(
        "markers",
        "footplate(scenario=None, needs=(), **options): what footplate_session runs, "
        "and the device roles without which the test is skipped",
    )


@pytest.fixture
def footplate_session(request: pytest.FixtureRequest, tmp_path: Path) -> Iterator["Session"]:
    """A footplate.Session. It skips the test at the first thing that the bench cannot do."""
    from footplate import load_scenario
    from footplate._api.skipping import SkippingSession, needed_roles

    bench, marker = _bench_file(request.config), request.node.get_closest_marker("footplate")
    names, options = (marker.args, dict(marker.kwargs)) if marker else ((), {})
    needs, faults = needed_roles(_listed(options, "needs")), _listed(options, "faults")
    if "scenario" in options:
        names = (*names, options.pop("scenario"))
    scenario = load_scenario(*names, **options)
    if bench and options.get("driver"):
        pytest.skip("a bench has no simulated driver to choose")
    with SkippingSession(scenario, bench=bench, out=tmp_path / "footplate") as session:
        if lacking := needs - session.roles:
            pytest.skip(f"there is no {', '.join(sorted(lacking))} device")
        for fault in faults:
            session.inject(fault)
        yield session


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
