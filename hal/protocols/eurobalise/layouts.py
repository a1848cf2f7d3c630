"""The ETCS language as one table, which the parser and the writer both follow.

Names in capitals are those of SUBSET-026. The others are keys under which fields are grouped.
"""

from collections.abc import Container
from typing import Any, TypeAlias

from msgspec import Struct

Fields: TypeAlias = dict[str, Any]  # raw values by name


class Field(Struct, frozen=True):
    name: str
    width: int
    spare: Container[int] = ()


class When(Struct, frozen=True):
    """Items that are there only if an earlier field has one of these values."""

    name: str
    values: tuple[int, ...]
    items: "Layout"


class Repeat(Struct, frozen=True):
    """`leading` elements, then N_ITER, then that many more."""

    key: str
    leading: int
    items: "Layout"


class Rest(Struct, frozen=True):
    """The bits up to the packet's length, as a string of 0 and 1."""

    key: str


Layout: TypeAlias = tuple[Field | When | Repeat | Rest, ...]

COVER_MARKER = 0
FOREIGN_DATA = 44
ADHESION = 71
INFILL = 136
END = 255
# Skipping one of these could allow too much: the axle load speed profile, the permitted braking
# distance, route suitability, the mode profile (such as on sight) and a level crossing.
UNSUPPORTED_RESTRICTIONS = frozenset((51, 52, 70, 80, 88))
# `decode balise` promises the keys `skipped` and `data` for these, beside their fields.
ALSO_AS_BITS = frozenset((ADHESION, INFILL))

# Version 1.x has one list of train classes. For each NC_DIFF, version 2's Q_DIFF and class.
_CANT_DEFICIENCIES = (1, 2, 3, 4, 5, 6, 13, 7, 12, 0, 8)  # from 80 mm up to 300 mm
VERSION_1_CLASSES = {
    9: (1, 0),  # freight P
    10: (1, 1),  # freight G
    11: (1, 2),  # passenger
    **{number: (0, rank) for rank, number in enumerate(_CANT_DEFICIENCIES)},
}

END_OF_GRADIENTS = 255
END_OF_SPEEDS = 127
NO_TIME_LIMIT = 1023
SPEED_STEP_KMH = 5
MAX_SPEED_CODE = 120
DECIMETRES_BY_SCALE = (1, 10, 100)


def _speed(name: str, first_special: int = 128) -> Field:
    return Field(name, 7, range(MAX_SPEED_CODE + 1, first_special))


def _distance(name: str) -> Field:
    return Field(name, 15)


def _optional(flag: str, *items: Field) -> Layout:
    return Field(flag, 1), When(flag, (1,), items)


NID_PACKET = Field("NID_PACKET", 8)
Q_DIR = Field("Q_DIR", 2, (3,))
L_PACKET = Field("L_PACKET", 13)
N_ITER = Field("N_ITER", 5)
NID_XUSER = Field("NID_XUSER", 9)
PREAMBLE_BITS = NID_PACKET.width + Q_DIR.width + L_PACKET.width

_Q_SCALE = Field("Q_SCALE", 2, (3,))
_Q_FRONT = Field("Q_FRONT", 1)
_NID_C = Field("NID_C", 10)
_NID_BG = Field("NID_BG", 14)
_NID_TSR = Field("NID_TSR", 8)
_NID_VBCMK = Field("NID_VBCMK", 6)
_NC_DIFF = Field("NC_DIFF", 4)

HEADER = (
    Field("Q_UPDOWN", 1),
    Field("M_VERSION", 7, range(18, 32)),
    Field("Q_MEDIA", 1),
    Field("N_PIG", 3),
    Field("N_TOTAL", 3),
    Field("M_DUP", 2, (3,)),
    Field("M_MCOUNT", 8),
    _NID_C,
    _NID_BG,
    Field("Q_LINK", 1),
)

_LINK: Layout = (
    _distance("D_LINK"),
    *_optional("Q_NEWCOUNTRY", _NID_C),
    _NID_BG,
    Field("Q_LINKORIENTATION", 1),
    Field("Q_LINKREACTION", 2, (3,)),
    Field("Q_LOCACC", 6),
)
_SECTION_TIMER = _optional(
    "Q_SECTIONTIMER", Field("T_SECTIONTIMER", 10), _distance("D_SECTIONTIMERSTOPLOC")
)
_AUTHORITY: Layout = (
    _Q_SCALE,
    _speed("V_MAIN"),
    _speed("V_EMA"),
    Field("T_EMA", 10),
    Repeat("sections", 0, (_distance("L_SECTION"), *_SECTION_TIMER)),
    _distance("L_ENDSECTION"),
    *_SECTION_TIMER,
    *_optional("Q_ENDTIMER", Field("T_ENDTIMER", 10), _distance("D_ENDTIMERSTARTLOC")),
    *_optional("Q_DANGERPOINT", _distance("D_DP"), _speed("V_RELEASEDP", 126)),
    *_optional(
        "Q_OVERLAP",
        _distance("D_STARTOL"),
        Field("T_OL", 10),
        _distance("D_OL"),
        _speed("V_RELEASEOL", 126),
    ),
)
_GRADIENT = (_distance("D_GRADIENT"), Field("Q_GDIR", 1), Field("G_A", 8))
_RESTRICTION = (_distance("D_TSR"), _distance("L_TSR"), _Q_FRONT, _speed("V_TSR"))
_TRACK_SECTION = (Field("NID_SIGNAL", 4), Field("NID_FREQUENCY", 5), _distance("L_SECTION"))


def _speed_profile(*train_class: Field | When) -> Layout:
    classes = Repeat("classes", 0, (*train_class, _speed("V_DIFF")))
    step = (_distance("D_STATIC"), _speed("V_STATIC", END_OF_SPEEDS), _Q_FRONT, classes)
    return _Q_SCALE, Repeat("elements", 1, step)


# What follows L_PACKET, or NID_PACKET in the packets that have no direction and no length.
OPAQUE: Layout = (Rest("data"),)
WITHOUT_LENGTH = (COVER_MARKER, END)
_COMMON: dict[int, Layout] = {
    5: (_Q_SCALE, Repeat("elements", 1, _LINK)),
    12: _AUTHORITY,
    21: (_Q_SCALE, Repeat("elements", 1, _GRADIENT)),
    FOREIGN_DATA: (NID_XUSER, When("NID_XUSER", (102,), (Field("NID_NTC", 8),)), *OPAQUE),
    65: (_Q_SCALE, _NID_TSR, *_RESTRICTION),
    66: (_NID_TSR,),
    ADHESION: (_Q_SCALE, _distance("D_ADHESION"), _distance("L_ADHESION"), Field("M_ADHESION", 1)),
    132: (Field("Q_ASPECT", 1),),
    INFILL: (*_optional("Q_NEWCOUNTRY", _NID_C), _NID_BG),
    137: (Field("Q_SRSTOP", 1),),
    254: (),
    END: (),
}
PACKETS_BY_MAJOR_VERSION: dict[int, dict[int, Layout]] = {
    1: {**_COMMON, 27: _speed_profile(_NC_DIFF), 200: (_NID_VBCMK,)},
    2: {
        **_COMMON,
        COVER_MARKER: (_NID_VBCMK,),
        27: _speed_profile(
            Field("Q_DIFF", 2, (3,)),
            When("Q_DIFF", (0,), (Field("NC_CDDIFF", 4),)),
            When("Q_DIFF", (1, 2), (_NC_DIFF,)),
        ),
    },
}

# Each fills a packet 44, and is framed like a packet, with NID_XUSER for its number.
CTCS_MAJOR_VERSION = 1
CTCS_PACKETS: dict[int, Layout] = {
    1: (_Q_SCALE, _distance("D_SIGNAL"), Repeat("elements", 1, _TRACK_SECTION)),
    2: (_Q_SCALE, _distance("L_TSRarea"), Repeat("elements", 1, _RESTRICTION)),
    3: (_Q_SCALE, _distance("D_STARTREVERSE"), _distance("L_REVERSEAREA")),
    4: (_Q_SCALE, _distance("D_TURNOUT"), _speed("V_TURNOUT")),
    5: (Field("Q_STOP", 1),),
}


def major_version(version: int) -> int:
    return version >> 4
