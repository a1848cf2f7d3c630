"""Train files, in TOML or TTOBench's JSON."""

from pathlib import Path

from firmware_py.model.train import Train
from footplate._files import ttobench, ttobench_train, typed
from footplate._files.text import read_text


def load(path: Path) -> Train:
    text = read_text(path)
    parse_table = ttobench_train.parse_table if ttobench.is_json(text, path) else typed.parse_table
    return typed.convert(parse_table(text, path), Train, path)
