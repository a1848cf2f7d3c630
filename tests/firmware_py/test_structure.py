"""The rules of docs/architecture.md that import-linter cannot hold."""

import ast
import re
from pathlib import Path

import pytest

import firmware_py

ROOT = Path(firmware_py.__file__).parent
UNIT = re.compile(
    r"_(m|m2|s|s2|s3|ns|hz|mps|mps2|mps3|rad|rps|rps2|share|ratio|count|sigmas|hdop|w_per_kg)$"
)


@pytest.mark.parametrize("name", ["fault_model.py", "tuning/*.py"])
def test_each_bound_and_gain_has_a_unit_a_meaning_and_an_origin(name):
    text = "".join(path.read_text("utf-8") for path in ROOT.glob(name))
    fields = re.findall(r"([^\n]*)\n    (\w+): (?:float|int) =", text)
    assert len(fields) > 20
    for comment, field in fields:
        assert UNIT.search(field), field
        assert re.fullmatch(r"    # .*\[[\w-]+\]", comment), field


def test_kernels_and_records_share_no_file_with_stateful_classes():
    for path in ROOT.rglob("*.py"):
        body = ast.parse(path.read_text("utf-8")).body
        classes = [node for node in body if isinstance(node, ast.ClassDef)]
        stateful = [one for one in classes if "def __init__" in ast.unparse(one)]
        records = [one for one in classes if "Struct" in map(ast.unparse, one.bases)]
        kernels = [one for one in body if ast.unparse(one).startswith("@kernel")]
        assert not (stateful and (records or kernels)), path
        assert all(map(ast.get_docstring, stateful)), path
