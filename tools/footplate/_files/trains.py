"""Train files, in TOML or TTOBench's JSON."""

from pathlib import Path

from firmware_py.model.train import Train
from footplate._files import kinds, ttobench, ttobench_train, typed
from footplate._files.text import read_text


def load(path: Path) -> Train:
    with kinds.expecting(path, kinds.TRAIN):
        text = read_text(path)
        parse = ttobench_train.parse_table if ttobench.is_json(text, path) else typed.parse_table
        return typed.convert(parse(text, path), Train, path)
