import cmath
import itertools
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_py.positioning.sources import gray
from firmware_py.positioning.sources.cable_map import CableMap
from hal.samples import AddressScan, Instant
from running import scenario
from sim_hw.trackside.cable_field import CableField
from strategies import unsigned

PAPER_TABLE = [0b0000, 0b0001, 0b0011, 0b0010, 0b1010, 0b1011, 0b1001, 0b1000]
NOWHERE = (gray.NO_CELL, gray.NO_CELL)


def reflected(cell):
    return cell ^ cell >> 1


def signals(couplings, phase, amplitude=10_000):
    values = [cmath.rect(amplitude, phase) * coupling for coupling in (1, *couplings)]
    return b"".join(struct.pack("<hh", round(value.real), round(value.imag)) for value in values)


def test_neighbouring_cells_differ_in_one_bit():
    by_cell = sorted(range(1024), key=lambda address: gray.cell_of(address, gray.BY_CALCULATION))
    assert all((one ^ other).bit_count() == 1 for one, other in itertools.pairwise(by_cell))


@given(unsigned(32))
def test_round_trip(cell):
    assert gray.cell_of(reflected(cell), gray.BY_CALCULATION) == cell


def test_table_and_calculation_agree():
    table = gray.cell_table([reflected(cell) for cell in range(1024)], 10)
    assert all(gray.cell_of(a, table) == gray.cell_of(a, gray.BY_CALCULATION) for a in range(1024))


def test_the_papers_example_needs_its_table():
    table = gray.cell_table(PAPER_TABLE, 4)
    assert [gray.cell_of(address, table) for address in PAPER_TABLE] == list(range(8))
    assert gray.cell_of(0b1010, gray.BY_CALCULATION) == 12
    assert gray.cell_of(0b0100, table) == gray.cell_of(99, table) == gray.NO_CELL


@given(st.integers(0, 1022), st.integers(0, 9))
def test_an_undecided_bit_gives_a_place_only_at_its_own_crossing(cell, wire):
    address = reflected(cell)
    expected = NOWHERE
    for first in (cell - 1, cell):
        if first >= 0 and reflected(first) ^ reflected(first + 1) == 1 << wire:
            expected = (first, first + 1)
    assert gray.cells_of(address, 1 << wire, gray.BY_CALCULATION) == expected


def test_two_undecided_bits_give_no_place():
    assert gray.cells_of(0, 0b11, gray.BY_CALCULATION) == NOWHERE


@given(unsigned(10), st.floats(0, 6.3), st.integers(3000, 30_000))
def test_phases_are_read_against_r_whatever_the_carriers_phase(address, phase, amplitude):
    couplings = [-1 if address >> wire & 1 else 1 for wire in range(10)]
    assert gray.compare_phases(signals(couplings, phase, amplitude), 2000, 0.25) == (address, 0)


def test_a_faded_or_quadrature_wire_is_undecided_and_a_weak_r_decides_nothing():
    assert gray.compare_phases(signals([-1, 0.1, 1j], 1.0), 2000, 0.25) == (0b001, 0b110)
    assert gray.compare_phases(signals([-1, 1], 1.0, amplitude=500), 2000, 0.25) == (0, -1)


@pytest.fixture(scope="module")
def test_line():
    line = scenario().line
    return CableField(line, seed=1), CableMap(line)


def scan(station, cable, data):
    return AddressScan(Instant(0, 0, 0), 250_000, station, cable, data, 0.0)


@given(position_m=st.floats(0.03, 1225.97))
def test_station_cable_and_address_give_the_position(test_line, position_m):
    field, cable_map = test_line
    position_m += 0.03 if abs((position_m + 0.015) % 102.4) < 0.03 else 0  # nothing at a joint
    cable, data = field.scan(position_m, 0.0)
    place = cable_map.resolve(scan(cable.station, cable.code, data))
    assert place.span_m.low <= position_m <= place.span_m.high < place.span_m.low + 0.21


@given(station=st.integers(0, 4), cable=st.integers(0, 5), data=st.binary(max_size=50))
def test_any_scan_gives_nothing_or_a_place_on_the_line(test_line, station, cable, data):
    place = test_line[1].resolve(scan(station, cable, data))
    assert place is None or 0 <= place.span_m.low < 1226
