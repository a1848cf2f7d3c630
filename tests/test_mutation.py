"""The mutation tool, on a module with one test."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import mutation
from mutation.score import confidence_interval

SUBJECT = """
def fee(age):
    if age > 17:
        return (
            20
        )
    return 5

class Fees(list):
    def __init__(self):
        super().__init__()
"""
TEST = "from subject import *\ndef test_adult(): assert (fee(18), Fees()) == (20, [])"


def mutate(folder, *options):
    (folder / "subject.py").write_text(SUBJECT)
    (folder / "test_subject.py").write_text(TEST)
    paths = os.pathsep.join(map(str, (folder, Path(mutation.__file__).parents[1])))
    return subprocess.run(
        [sys.executable, "-m", "pytest", "-p", "mutation", "--mutate", "subject", *options],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": paths, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
        check=False,
    )


@pytest.mark.skipif(not hasattr(os, "fork"), reason="each mutant runs in a fork")
def test_it_names_the_survivors_and_says_how_far_a_sample_can_be_trusted(tmp_path):
    whole = mutate(tmp_path)
    assert "subject:3: age > 17 -> age >= 17\nsubject:7: 5 -> 6\n" in whole.stdout
    assert ("3 of 6 mutants died" in whole.stdout, whole.returncode) == (True, 1)
    assert "confidence" not in whole.stdout
    assert "Of all 6, between" in mutate(tmp_path, "--mutant-sample", "2").stdout


@pytest.mark.parametrize(("died", "bounds"), [(90, (0.8256, 0.9448)), (100, (0.9630, 1.0))])
def test_the_confidence_interval_is_wilsons(died, bounds):
    assert confidence_interval(died, 100) == pytest.approx(bounds, abs=1e-4)
