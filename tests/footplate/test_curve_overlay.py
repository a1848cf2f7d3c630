from pathlib import Path

from footplate._files import scenarios
from running import cli, refused

METRO, FREIGHT = (scenarios.EXAMPLES / "trains" / f"{name}.toml" for name in ("metro", "freight"))


def test_each_of_several_trains_has_the_rows_that_it_has_alone():
    alone = [
        {"train": str(path)} | row
        for path in (METRO, FREIGHT)
        for row in cli("curve", path, "--json").records
    ]
    assert cli("curve", METRO, FREIGHT, "--json").records == alone


def test_the_plot_names_each_train_and_tells_namesakes_apart():
    Path("twin.toml").write_bytes(METRO.read_bytes())
    outcome = cli("curve", "twin.toml", FREIGHT, METRO, "--speed", 60, "--plot", "all.svg")
    assert outcome.out.count("Metres before") == 3
    picture = Path("all.svg").read_text()
    assert ">Metro unit, 4 cars (twin.toml)<" in picture
    assert ">Freight, 50 loaded wagons<" in picture


def test_one_bad_train_among_several_prints_nothing():
    assert "gone.toml" in refused("curve", METRO, "gone.toml")
    assert "at most 10" in refused("curve", *[METRO] * 11, "--plot", "all.svg")
