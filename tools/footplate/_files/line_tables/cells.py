"""Chainages, speeds, gradients and directions, as they are written in a cell."""

import math
import re
import unicodedata
from collections.abc import Mapping

from footplate._files.sensor_logs.times import number

Reading = tuple[float, float | None]  # a number, and its unit's factor if the cell names a unit
Units = Mapping[str, float]  # the pattern of each unit's spellings, and its factor

ONE_IN = -1.0  # in place of a factor: the number is the run for a rise of one
_MILE_M, _CHAIN_M = 1609.344, 20.1168

LENGTHS: Units = {
    "km|kilomet(er|re|ro)[sn]?|公里|千米|км": 1000.0,
    "m|met(er|re|ro)[sn]?|米|м": 1.0,
    "mi|miles?": _MILE_M,
    "ft|feet": 0.3048,
    "yds?|yards?": 0.9144,
}
SPEEDS: Units = {
    "km ?[/_]? ?[hu]r?|kph|kmph|(公里|千米)[/每]小?时|км/ч": 1.0,
    "mph": 1.609344,
    "m ?[/_] ?s|mps|米/秒": 3.6,
}
SLOPES: Units = {
    "‰|%[o0]|[o0]/(oo|00)|p(er|ro|our|or)[ _]?mill?e?|千分[率比数]?|ppt": 1.0,
    "mm ?(/|_per_) ?m|m ?(/|_per_) ?km": 1.0,
    "%|per[ _]?cent|pct|pro[zc]ent|百分[率比数]?": 10.0,
    "(1|one)[ _]?(in|:|/)([ _]?[nx])?": ONE_IN,
    "m/m|ratio": 1000.0,
    "°|deg|degrees?": 17.46,  # as near to the tangent as any railway's slope needs
}

_PLUS = re.compile(
    r"(?:[a-z]{0,3}\d?k|km|pk|ch|пк)?\.? ?(-?)(\d+)([.,]\d)? ?\+ ?(\d+)([.,]\d+)? ?m?"
)
_JAPANESE = re.compile(r"(\d+) ?km? ?(\d{1,3}(?:\.\d+)?) ?m")
_MILES_AND_CHAINS = re.compile(r"(\d+) ?mi? ?(\d+(?:\.\d+)?) ?ch?")
_KM_FIRST = re.compile(r"(?:km|pk|k)\.? ?(-?\d[\d.,]*)")
_WITH_UNIT = re.compile(r"([-+(]? ?[\d.,][\d.,' ]*(?:e[-+]?\d+)?[-)]?) ?(.*)")
_ONE_IN = re.compile(r"([-+]?) ?1 ?(?:in|:|/) ?([-+]?\d[\d., ]*)")
_LEVEL = "l|level|flat|eben|palier|horizontal|平坡?|∞|inf|1 ?(in|:) ?∞"
_STRAIGHT = "straight|tangent|gerade|alignement|recta|直线|∞|inf|infinity"

# Words that give a sign, the positive ones first
SLOPE_WORDS = (
    "r|u|up|rise|rising|uphill|steigung|steigend|rampe|rampa|上坡?|升",
    "f|d|down|fall|falling|downhill|gefälle|fallend|pente|pendiente|下坡?|降",
)
HAND_WORDS = (
    "r|rh|right|rechts|d|droite|derecha|destra|右[偏转]?",
    "l|lh|left|links|g|gauche|izquierda|sinistra|左[偏转]?",
)
WAY_WORDS = (
    r"up|u|\+1?|1|forwards?|nominal|rising|increasing|steigend|croissant|正向?|下行",
    "down|d|-1?|backwards?|reverse|falling|decreasing|fallend|décroissant|反向?|上行",
)


def tidy(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).casefold().replace("\u2212", "-")
    return " ".join(text.replace("\u2013", "-").replace("\u2019", "'").split())


def factor_of(unit: str, units: Units) -> float | None:
    return next((factor for names, factor in units.items() if re.fullmatch(names, unit)), None)


def quantity(cell: str, units: Units) -> Reading:
    """NaN for an empty cell. Raises ValueError, with a remedy."""
    match = _WITH_UNIT.fullmatch(tidy(cell))
    factor = factor_of(match[2], units) if match and match[2] else None
    value = number(match[1] if match and factor else tidy(cell))
    if math.isinf(value):
        raise ValueError("is no number; correct it")
    return value, factor


def chainage(cell: str) -> Reading:
    text = tidy(cell)
    if match := _PLUS.fullmatch(text):
        minus, km, hectometres, metres, fraction = match.groups()
        if len(metres) > 3:
            raise ValueError("has over 999 m after its plus; correct it")
        if len(metres) < 3 and not hectometres and text[0].isdigit():
            raise ValueError("may count in hundreds or in thousands; write it as K12+034")
        at_m = 1000 * number(km + (hectometres or "")) + number(metres + (fraction or ""))
        return -at_m if minus else at_m, 1.0
    if match := _JAPANESE.fullmatch(text):
        return 1000 * float(match[1]) + float(match[2]), 1.0
    if match := _MILES_AND_CHAINS.fullmatch(text):
        return _MILE_M * float(match[1]) + _CHAIN_M * float(match[2]), 1.0
    if match := _KM_FIRST.fullmatch(text):
        return number(match[1]), 1000.0
    try:
        return quantity(cell, LENGTHS)
    except ValueError:
        raise ValueError("is no chainage; write it as 12345 m, 12.345 km or K12+345") from None


def as_chainage(at_m: float) -> str:
    km, metres = divmod(round(abs(at_m)), 1000)
    return f"K{'-' * (at_m < 0)}{km}+{metres:03}"


def gradient(cell: str) -> Reading:
    text = tidy(cell)
    if re.fullmatch(_LEVEL, text):
        return 0.0, 1.0
    text, sign = _without_sign_word(text, SLOPE_WORDS)
    if match := _ONE_IN.fullmatch(text):
        run = number(re.sub(r"(?<=^\d)[.,](?=\d{3}$)", "", match[2].strip()))  # 1 in 1,000
        value, factor = -run if match[1] == "-" else run, ONE_IN
        return sign * abs(value) if sign else value, factor
    value, unit = quantity(text, SLOPES)
    return sign * abs(value) if sign else value, unit


def radius(cell: str) -> Reading:
    text = re.sub(r"^r ?= ?", "", tidy(cell))
    if re.fullmatch(_STRAIGHT, text):
        return 0.0, 1.0
    text, sign = _without_sign_word(text, HAND_WORDS)
    value, factor = quantity(text, LENGTHS)
    return sign * abs(value) if sign else value, factor


def sign_of(cell: str, words: tuple[str, str]) -> int:
    """0 for a cell that does not say."""
    text = tidy(cell)
    for sign, pattern in zip((1, -1), words, strict=True):
        if re.fullmatch(pattern, text):
            return sign
    if re.fullmatch(f"|{_LEVEL}|{_STRAIGHT}|-+|/", text):
        return 0
    raise ValueError("is not a direction")


def _without_sign_word(text: str, words: tuple[str, str]) -> tuple[str, int]:
    for sign, pattern in zip((1, -1), words, strict=True):
        for form in (rf"(?:{pattern}) ?(\d.*)", rf"(.*\d ?(?:[%‰]|m\b)?) ?\(?(?:{pattern})\)?"):
            if match := re.fullmatch(form, text):
                return match[1].strip(), sign
    return text, 0
