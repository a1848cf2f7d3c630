"""Makes this version's samples: `python tests/formats/make.py`.

Run it before a format's first release, and never after: the samples stand for users' old files.
The recording is packed because most of so short a one is its schemas, which MCAP leaves plain.
"""

import gzip
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from firmware_py.model import stored
from footplate._files.scenarios import EXAMPLES
from footplate._recording.format import FORMAT

FILES_FORMAT = 1  # of lines, trains, scenarios, benches, code tables and maps
RUN = ("run", "--duration", "1.2", "--fault", "address:off@0.8")
POSITION = stored.StoredPosition(
    train=7,
    direction=-1,
    position_m=289.9,
    low_m=288.5,
    high_m=291.25,
    card=stored.StoredCard(3, True, 700, 4000, 280),
    wheels=(stored.StoredWheel(840, 801.5, 795, 808.25), stored.StoredWheel(840, 799, 793, 806)),
)


def main() -> None:
    recording = Path(__file__).parent / str(FORMAT) / "run.mcap.gz"
    position = Path(__file__).parent / str(stored.FORMAT) / "position.bin"
    for sample in (recording, position):
        sample.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as out:
        subprocess.run([sys.executable, "-m", "footplate", *RUN, "--out", out], check=True)
        recording.write_bytes(gzip.compress(Path(out, "run.mcap").read_bytes(), mtime=0))
    position.write_bytes(POSITION.pack())
    files = Path(__file__).parent / str(FILES_FORMAT) / "files.zip"
    with zipfile.ZipFile(files, "w") as archive:
        for path in sorted([*EXAMPLES.rglob("*.toml"), *EXAMPLES.rglob("*.json")]):
            entry = zipfile.ZipInfo(path.relative_to(EXAMPLES).as_posix())
            archive.writestr(entry, path.read_bytes(), zipfile.ZIP_DEFLATED)


if __name__ == "__main__":
    main()
