"""A campaign's folder: a line for each finished run, so that it can resume, and the failures."""

import contextlib
import os
import shlex
import zlib
from importlib import resources
from pathlib import Path

import msgspec

from footplate import __version__
from footplate._algorithms.choice import Choice
from footplate._campaign.judging import REPORT_NAME, Outcome
from footplate._errors import InputError
from footplate._files.writing import write_whole


def _code_crc() -> int:
    """Results from before an edit say nothing about the code after it."""
    crc = 0
    for package in ("hal", "firmware_py", "sim_hw", "footplate"):
        for path in sorted(Path(str(resources.files(package))).rglob("*.py")):
            crc = zlib.crc32(path.read_bytes(), crc)
    return crc


def _of_algorithms(choice: Choice | None) -> dict[str, object]:
    """One whose source is unknown may have changed, so its campaign never resumes."""
    if choice is None:
        return {}
    known = all(one.source_crc is not None for one in choice.recorded.by_role().values())
    return {"algorithms": choice.recorded} | ({} if known else {"once": os.urandom(8).hex()})


class Journal:
    """The outcomes of a campaign so far, by seed. Each is appended to a file as it comes."""

    def __init__(self, folder: Path, choice: Choice | None = None) -> None:
        self.folder = folder
        self.choice = choice
        self.outcomes: dict[int, Outcome] = {}
        self._path = folder / "runs.jsonl"
        heading = msgspec.json.encode(
            {"kind": "footplate-campaign", "format": 1, "version": __version__, "code": _code_crc()}
            | _of_algorithms(choice)
        )
        try:
            folder.mkdir(parents=True, exist_ok=True)
            first, *lines = self._path.read_bytes().split(b"\n") if self._path.exists() else [b""]
            if first not in (b"", heading):
                raise InputError(
                    f"{self._path}: is from other code than this; give --out a new folder"
                )
            if not first:
                write_whole(self._path, heading)
        except OSError as error:
            raise InputError(
                f"{folder}: cannot be written ({error.strerror}); give --out another folder"
            ) from None
        for line in lines:
            with contextlib.suppress(msgspec.DecodeError):  # cut short by an interruption
                outcome = msgspec.json.decode(line, type=Outcome)
                self.outcomes[outcome.seed] = outcome

    def add(self, outcome: Outcome, files: dict[str, bytes]) -> None:
        try:
            for name, content in files.items():
                self._folder_of(outcome).mkdir(exist_ok=True)
                (self._folder_of(outcome) / name).write_bytes(content)
            with self._path.open("ab") as file:
                file.write(b"\n" + msgspec.json.encode(outcome))
        except OSError as error:
            raise InputError(
                f"{self.folder}: cannot be written ({error.strerror}); make room, and run it again"
            ) from None
        self.outcomes[outcome.seed] = outcome

    def command(self, outcome: Outcome) -> str:
        scenario = str(self._folder_of(outcome) / "scenario.toml")
        return shlex.join(
            ["footplate", "run", scenario, *(self.choice.options() if self.choice else ())]
        )

    def report_of(self, outcome: Outcome) -> str:
        """Of a failure, from the campaign's folder."""
        return f"{self._folder_of(outcome).name}/{REPORT_NAME}"

    def _folder_of(self, outcome: Outcome) -> Path:
        return self.folder / f"seed-{outcome.seed}"
