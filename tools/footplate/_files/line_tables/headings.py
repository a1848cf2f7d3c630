"""Which column of a table holds what, by its heading in English, Chinese or a European language."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from footplate._errors import InputError
from footplate._files.line_tables import cells
from footplate._files.sensor_logs.header import Header, cells_of
from footplate._files.sensor_logs.quantities import words_of

_DELIMITERS = ",;\t|"
_TITLE_LINES = 50

# Patterns for a heading's words, joined, with no unit and no accent. The surer ones come first.
_PLACE = (
    "chainage|ch|position|pos|location|kilometrage|kilometrierung|kilometrering|mileage|pk|kp|"
    "streckenkm|progressiva|里程|公里标|桩号|位置|キロ程"
)
_FROM = (
    "from|start|begin|beginning|von|ab|anfang|beginn|de|debut|desde|inicio|da|inizio|"
    "van|od|起点|起始|开始|起|始点"
)
_TO = "to|end|until|finish|bis|ende|a|fin|hasta|fine|tot|eind|do|终点|终止|结束|止|迄点|讫点|終点"
_OF = "limit|speed|gradient|curve|tunnel|section|platform|限速|坡[段道]|曲线|隧道|区段"
_THING = "station|stop|signal|balise|group|车站|信号机?|应答器组?"
_SPEED = "speed|limit|velocity|geschwindigkeit|vitesse|velocidad|velocita|snelheid|速度|限速"
_NAMES: dict[str, tuple[str, ...]] = {
    "from": (
        f"({_OF}|{_PLACE})?({_FROM})({_PLACE}|point)?",
        f"station({_FROM})|({_FROM})station|进口(里程)?|entry|zh|直缓点?(里程)?",
    ),
    "to": (
        f"({_OF}|{_PLACE})?({_TO})({_PLACE}|point)?",
        f"station({_TO})|({_TO})station|出口(里程)?|exit|hz|缓直点?(里程)?",
    ),
    "at": (
        f"({_THING})?(中心|cent(re|er)|停车点?|变坡点)?({_PLACE})",
        f"at|distance|dist|offset|lage|standort|cent(re|er)|mark|{_THING}|停车[点标]|距离|s|x|",
    ),
    "length": (
        f"({_OF})?(length|len|lange|laenge|longueur|longitud|lunghezza|lengte|全?长度?)|坡长",
    ),
    "limit": (
        f"(max|maximum|line|permitted|permissible|track|hochst|zul|zulassige|strecken|线路|允许|最高|容许|制限)*({_SPEED})+"
        "(max|maximale?|maxima|massima|limite|restriction|值)?|v|vmax|vzul|vzg|psr|",
        f".*({_SPEED}).*",
    ),
    "gradient": (
        "gradient|grade|slope|incline|(langs)?neigung|steigung|gefalle|pente|rampe|declivite|pendiente|"
        "rampa|pendenza|helling|坡度值?|坡率|纵坡|勾配|i|",
        ".*(gradient|slope|neigung|坡度).*",
    ),
    "height": ("height|elevation|altitude|level|hohe|hoehe|z|(轨面|设计)?(高程|标高)",),
    "radius": ("(curve|bogen|曲线)?(radius|半径)|r|rayon|radio|raggio|straal|halbmesser",),
    "transition": (
        "(entry|first)?(transition|spiral|clothoid)(length)?(in|1)?|ubergangsbogen(lange)?|l[s0]1?|"
        "前?缓和?(曲线)?长度?1?",
    ),
    "exit": (
        "(exit|second)(transition|spiral)(length)?|(transition|spiral)(length)?(out|2)|ls2|后缓和?(曲线)?长度?|缓和?(曲线)?长度?2",
    ),
    "direction": (
        "direction|dir|facing|hand|turn|sense|(wirk|fahrt)?richtung|sens|sentido|richting|risefall|"
        "updown|(曲线|坡道)?(方向|偏向|转向)|左右|上下坡|坡向",
        "行别",
    ),
    "name": (
        f"({_THING})?(name|名称?)|站名|bezeichnung|nom|nombre|nome|naam|駅名",
        f"{_THING}|bahnhof|haltestelle|betriebsstelle|gare|estacion|stazione",
        f"({_THING})?(id|label|ref|code|编号)",
    ),
    "overlap": ("overlap(length)?|durchrutschweg|保护区段(长度)?",),
    "group": (
        "nidbg|(balise)?group(id|number|no)?|(应答器)?组?编号|组号",
        "(balise)?(id|number|no|nr)",
    ),
    "region": ("nidc|region|country|区号",),
    "count": ("count|balises|numberofbalises|anzahl|(应答器)?(数量|个数)",),
    "accuracy": ("accuracy|qlocacc|genauigkeit|精度",),
}
UNITS: dict[str, cells.Units] = {"limit": cells.SPEEDS, "gradient": cells.SLOPES}
PLACES = ("from", "to", "at")
_SPAN = (*PLACES, "length")
ROLES = {
    "limits": (*_SPAN, "limit"),
    "gradients": (*_SPAN, "gradient", "height", "direction"),
    "curves": (*_SPAN, "radius", "transition", "exit", "direction"),
    "tunnels": _SPAN,
    "stations": (*PLACES, "name"),
    "signals": (*PLACES, "name", "direction", "overlap"),
    "balises": (*PLACES, "group", "region", "count", "accuracy", "direction"),
}
_VITAL = (*PLACES, "limit", "gradient", "radius")  # of two columns for these, neither is guessed


class Choice(NamedTuple):
    """The user's word on one column. With no heading, it gives only the unit."""

    heading: str
    factor: float | None


Choices = Mapping[str, Choice]  # by role


class Column(NamedTuple):
    rank: int  # of its name; -1 if the user chose it
    number: int
    factor: float | None  # of its unit, if anything states one


def units_of(role: str) -> cells.Units:
    return UNITS.get(role, cells.LENGTHS)


def parse_choices(options: Sequence[str]) -> Choices:
    choices = {}
    for option in options:
        role, equals, rest = option.partition("=")
        if not equals or (role := role.strip()) not in _NAMES:
            raise InputError(
                f"--column {option}: write ROLE=NAME[:UNIT], with a role from {', '.join(_NAMES)}"
            )
        heading, colon, unit = rest.rpartition(":")
        factor = cells.factor_of(cells.tidy(unit), units_of(role)) if colon else None
        choices[role] = Choice((heading if factor else rest).strip(), factor)
    return choices


def find_header(text: str, kind: str, choices: Choices) -> tuple[Header, dict[str, Column]]:
    """The first line that names most columns, since a title may name one too."""
    candidates = [
        (Header(index, delimiter, row, {}, {}), _columns(row, kind, choices))
        for index, line in enumerate(text.split("\n", _TITLE_LINES)[:_TITLE_LINES])
        for delimiter in _DELIMITERS
        if (row := cells_of(line[:5000], delimiter))
        and (len(row) > 1 or not re.search(f"[{_DELIMITERS}]", line))
    ]
    placed = [one for one in candidates if one[1].keys() & PLACES]
    if not placed:
        raise ValueError(
            "no line names a column of chainage; add a header such as from_km,to_km, "
            "or name the column with --column from=NAME"
        )
    header, found = max(placed, key=lambda one: (len(one[1]), len(one[0].headings) > 1))
    for role, (first, *others) in found.items():
        if role in _VITAL and others and others[0].rank == first.rank:
            names = " and ".join(header.headings[one.number] for one in (first, others[0]))
            if role == "at" and found.keys() & {"from", "to"}:
                continue
            raise ValueError(
                f"{header.place}: {names} may both be meant; choose one with --column {role}=NAME"
            )
    return header, {role: columns[0] for role, columns in found.items()}


def _columns(row: list[str], kind: str, choices: Choices) -> dict[str, list[Column]]:
    """A heading takes the role whose name it fits best."""
    found: dict[str, list[Column]] = {}
    for number, heading in enumerate(row):
        fits = []
        for order, role in enumerate(ROLES[kind]):
            choice = choices.get(role, Choice("", None))
            name, factor = split(heading, units_of(role))
            if choice.heading and cells.tidy(choice.heading) == cells.tidy(heading):
                fits.append((-1, order, role, choice.factor or factor))
            # A bare unit is a name, as "km" is. "Station" is a name, and "Station km" a place.
            elif factor or (name and (role != "at" or not re.fullmatch(_THING, name))):
                ranks = (n for n, one in enumerate(_NAMES[role]) if re.fullmatch(one, name))
                if (rank := next(ranks, None)) is not None:
                    fits.append(
                        (rank, order, role, factor if choice.heading else choice.factor or factor)
                    )
        if fits:
            rank, _, role, factor = min(fits, key=lambda fit: fit[:2])
            found.setdefault(role, []).append(Column(rank, number, factor))
    return {role: sorted(columns, key=lambda one: one[:2]) for role, columns in found.items()}


def split(heading: str, units: cells.Units) -> tuple[str, float | None]:
    """A heading's name, and the factor of the unit that it states."""
    text = cells.tidy(re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", heading[:100]))
    factor = None
    for names, size in units.items():
        # "km" is no length in "km/h", and "m" is none in "m/s".
        unit = rf"(?:\bin )?(?:(?<![a-z])|(?![a-z]))(?:{names})(?![a-z]| ?[/_] ?[hsu]\b|/k?m)(?!标)"
        if match := re.search(unit, text):
            text, factor = f"{text[: match.start()]} {text[match.end() :]}", size
            break
    bare = re.sub(r"[(\[].*?[)\]]", " ", text)
    plain = unicodedata.normalize("NFKD", bare if words_of(bare) or factor else text)
    return "".join(words_of(re.sub("[\u0300-\u036f]", "", plain))), factor
