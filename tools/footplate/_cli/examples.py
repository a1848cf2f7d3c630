"""`footplate examples`."""

from pathlib import Path
from typing import Annotated

import typer

from footplate._cli import output
from footplate._cli.options import Json
from footplate._errors import InputError
from footplate._files import typed
from footplate._files.writing import write_whole


def examples(
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="Copy them here.")] = None,
    as_json: Json = False,
) -> int:
    return _list_scenarios(as_json) if folder is None else _copy_to(folder, as_json)


def _list_scenarios(as_json: bool) -> int:
    from footplate._files import scenarios
    from footplate._files.scenario_file import ScenarioFile

    for name, path in scenarios.built_in().items():
        title = typed.load(path, ScenarioFile).title
        if as_json:
            output.print_json({"name": name, "title": title})
        else:
            print(f"{name:<20} {title}")
    return 0


def _copy_to(folder: Path, as_json: bool) -> int:
    from footplate._files import scenarios

    files = (path for path in scenarios.EXAMPLES.rglob("*") if path.is_file())
    sources = sorted(path for path in files if path.parent.name != "__pycache__")
    copies = {folder / path.relative_to(scenarios.EXAMPLES): path.read_bytes() for path in sources}
    try:
        for path, content in copies.items():
            if path.exists() and path.read_bytes() != content:
                raise InputError(
                    f"{path}: differs from the example, so nothing was copied; name another folder"
                )
        for path, content in copies.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            write_whole(path, content)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be written ({error.strerror}); name another folder"
        ) from None
    if as_json:
        output.print_json({"files": [str(path) for path in copies]})
    else:
        print(f"Copied {len(copies)} files. Try: footplate run {folder / scenarios.DEFAULT}.toml")
    return 0
