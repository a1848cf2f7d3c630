"""The picture that `--plot` asks for. Names from files stay text, in whatever script."""

from __future__ import annotations

import contextlib
import html
import io
import re
import textwrap
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from footplate._cli import output
from footplate._errors import InputError
from footplate._files.writing import write_whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = {".png": "png", ".svg": "svg", ".pdf": "pdf", ".html": "svg"}
_MAKER = "Footplate plot"  # in a plot's metadata, which lets a later plot replace it
_MARK_BYTES = 4096  # from either end of the file
_TITLE_LETTERS = 90
_FONT = "DejaVu Sans"  # comes with matplotlib
_PAGE = (
    '<!DOCTYPE html>\n<meta charset="utf-8">\n'
    '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
    "<title>{}</title>\n<style>svg {{ display: block; width: 100%; max-width: 75rem }}</style>\n"
)


def usable(path: Path | None) -> Path | None:
    """Asked before any work is done. A plot may replace an older plot, and no other file."""
    if path is None:
        return None
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: a plot's name ends in {', '.join(_FORMATS)}; choose one")
    with contextlib.suppress(OSError, ValueError):
        if not next(one for one in path.absolute().parents if one.exists()).is_dir():
            raise InputError(f"{path}: cannot be written (its folder is a file); name another file")
        if path.exists() and not (path.is_file() and _is_plot(path)):
            raise InputError(f"{path}: exists and is not a plot of Footplate's; name another file")
    return path


def _is_plot(path: Path) -> bool:
    content = path.read_bytes()
    # A PDF file has its metadata before a table of any length.
    ends = content if content.startswith(b"%PDF") else content[:_MARK_BYTES]
    return not content or bool(
        re.search(rb"(Software\0|Creator \(|dc:title>)" + _MAKER.encode(), ends)
    )


@contextlib.contextmanager
def figure(path: Path, title: str) -> Iterator[Figure]:
    """A figure to draw on. It is then saved in the format that the file's name asks for."""
    usable(path)
    import matplotlib
    from matplotlib.figure import Figure

    form = _FORMATS[path.suffix.lower()]
    title = output.plain(title.encode(errors="replace").decode())
    # In SVG the text stays text, and the viewer finds a font for it.
    fonts, drawn = ([_FONT], title) if form == "svg" else _fonts_for(title)
    picture = io.BytesIO()
    with (
        matplotlib.rc_context({"text.parse_math": False, "svg.fonttype": "none"}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph")
        drawing = Figure(figsize=(10, 6), dpi=120, layout="constrained")
        width = _TITLE_LETTERS if drawn.isascii() else _TITLE_LETTERS // 2
        drawing.suptitle(textwrap.fill(drawn, width, max_lines=4), family=[*fonts, "sans-serif"])
        yield drawing
        metadata = {"Software" if form == "png" else "Creator": _MAKER}
        drawing.savefig(picture, format=form, metadata=metadata)
    content = picture.getvalue()
    if form == "svg":  # with no size of its own, it takes the window's
        content = re.sub(rb'(<svg [^>]*?)width="[^"]*" height="[^"]*" ', rb"\1", content, count=1)
    if path.suffix.lower() == ".html":
        content = _PAGE.format(html.escape(title)).encode() + content[content.index(b"<svg") :]
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, content)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}); name another file"
        ) from None


def _fonts_for(text: str) -> tuple[list[str], str]:
    """Installed fonts that have the text's letters, and the text with codes for any others."""
    from matplotlib import font_manager

    fonts, lacking = [_FONT], set(text) - _letters_of(font_manager.findfont(_FONT), text)
    # matplotlib's own list may be older than the fonts that are installed.
    for file in sorted(font_manager.findSystemFonts()) if lacking else ():
        if lacking and (found := _letters_of(file, "".join(lacking))):
            with contextlib.suppress(OSError, RuntimeError):  # as for a font of coloured bitmaps
                font_manager.fontManager.addfont(file)
                fonts.append(font_manager.get_font(file).family_name)
                lacking -= found
    if lacking:
        output.note(
            f"No installed font has {''.join(sorted(lacking))}, so the plot shows codes instead. "
            "Install one such as Noto Sans CJK, or plot to .svg or .html."
        )
    return fonts, "".join(f"<U+{ord(one):04X}>" if one in lacking else one for one in text)


def _letters_of(file: str, text: str) -> set[str]:
    from matplotlib import font_manager

    try:
        font = font_manager.get_font(file)
    except (OSError, RuntimeError):
        return set()
    return {letter for letter in text if font.get_char_index(ord(letter))}
