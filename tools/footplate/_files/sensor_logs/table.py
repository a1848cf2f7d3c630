"""A sensor log in CSV: from its cells to rows that are in order, and in the record's units."""

import contextlib
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from footplate._files import kinds
from footplate._files.sensor_logs import header as headers
from footplate._files.sensor_logs.account import Account
from footplate._files.sensor_logs.columns import Grouping, readings, take_sides
from footplate._files.sensor_logs.header import Choices, Header
from footplate._files.sensor_logs.log import MOUNTING_COLUMNS, PART_ROWS, Column, SensorLog
from footplate._files.sensor_logs.ordering import AHEAD, TIME, Order, with_lookahead
from footplate._files.sensor_logs.quantities import LATITUDE, LONGITUDE, READINGS
from footplate._files.sensor_logs.rows import Rows
from footplate._files.sensor_logs.spikes import without_spikes
from footplate._files.sensor_logs.time_column import TimeColumn
from footplate._files.text import DAMAGE

Part = Sequence[tuple[int, list[str]]]  # rows, each after the line that it came from


def parse(
    head: str, further_blocks: Iterable[str], choices: Choices, account: Account
) -> Iterator[SensorLog]:
    """A part at a time. Each block of text is whole lines."""
    header = headers.find_header(head, choices)
    if header is None and not head.strip():
        raise ValueError("is empty; check the name")
    if header is None and DAMAGE in head:
        raise ValueError(f"this is not a text file; give {kinds.LOG.words}")
    if header is None:
        raise ValueError(
            "no line names a column time_s or timestamp; begin the log with a header, "
            "with commas, semicolons or tabs between the names"
        )
    headers.check(header, choices)
    blocks = itertools.chain([head], further_blocks)
    rows = Rows(header, blocks, account.skips("damaged row{}"))
    each = iter(rows)
    first = next(each)
    yield from of_rows(rows.header, itertools.chain([first], each), account)


def of_rows(
    header: Header, rows: Iterator[tuple[int, list[str]]], account: Account
) -> Iterator[SensorLog]:
    account.header, account.sources = header, dict(header.sources)
    times = TimeColumn(header, account)
    grouping = Grouping(times.name)
    parts = iter(lambda: list(itertools.islice(rows, PART_ROWS)), [])
    blocks = (_block(part, header, times, grouping, account) for part in parts)
    try:
        for block in without_spikes(_in_order(blocks, times, account), header.sources, account):
            if len(block):
                yield SensorLog(*block.T[TIME:])
        account.check()
    except ValueError:
        grouping.check()  # a misread thousand would explain the error
        raise
    grouping.check()


def _block(
    part: Part, header: Header, times: TimeColumn, grouping: Grouping, account: Account
) -> Column:
    """A row's line, its time and its readings, for each row that has a time."""
    lines, cells = zip(*part, strict=True)
    columns = list(zip(*cells, strict=True))
    indices = [source.index for source in header.sources.values()]
    grouping.see([columns[index] for index in (header.sources["time"].index, *indices)], lines)
    values = {quantity: np.full(len(lines), math.nan) for quantity in READINGS}
    for quantity in READINGS:
        if source := header.sources.get(quantity.key):
            skips = account.skips(f"cell{{}} of {source.heading}")
            values[quantity] = readings(source, columns[source.index], lines, skips)
    latitude, longitude = values[LATITUDE], values[LONGITUDE]
    take_sides(header, columns, latitude, longitude)
    _take_mounting(header, columns, account)
    # Loggers write (0, 0) for no fix.
    no_fix = np.isnan(latitude + longitude) | ((latitude == 0) & (longitude == 0))
    latitude[no_fix] = longitude[no_fix] = math.nan
    block = np.column_stack([lines, times.read(columns, lines), *values.values()])
    return np.asarray(block[~np.isnan(block[:, TIME])])


def _take_mounting(header: Header, columns: Sequence[Sequence[str]], account: Account) -> None:
    for name, (_, most) in MOUNTING_COLUMNS.items():
        if (index := header.parts.get(name)) is None:
            continue
        for cell in dict.fromkeys(columns[index]):
            with contextlib.suppress(ValueError):  # no value in this row
                if abs(value := float(cell.replace(",", "."))) <= most:
                    account.mounting = account.mounting._replace(**{name: value})


def _in_order(blocks: Iterable[Column], times: TimeColumn, account: Account) -> Iterator[Column]:
    """With the times in seconds."""
    order, origin = Order(times.name, account.skips("row{} out of order")), None
    for block, due in with_lookahead(blocks, AHEAD):
        rows = order.kept(block, due, times.unit_s).copy()
        if len(rows) and (times.from_first_row or times.unit_s != 1):
            origin = rows[0, TIME] * times.from_first_row if origin is None else origin
            rows[:, TIME] = ((rows[:, TIME] - origin) * times.unit_s).round(times.decimals)
        yield rows
    order.check_end()
