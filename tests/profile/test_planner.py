from itertools import pairwise, product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.modbus import pdu
from gateway.modbus.line import Line
from gateway.modbus.pdu import Table
from gateway.profile.planner import Planner
from tests.profile.making import profile_from

TYPES = {1: "u16", 2: "u32", 4: "u64"}
# Each entry: the hole before it, its size, and what it is.
entries = st.tuples(
    st.sampled_from([0, 0, 0, 1, 3, 9, 14]),
    st.sampled_from(list(TYPES)),
    st.sampled_from(["poll: fast"] * 4 + ["poll: never", "access: w"]),
)
maps = st.tuples(st.lists(entries, min_size=1, max_size=9), st.integers(4, 40), st.integers(0, 15))
lines = st.sampled_from([Line(1200), Line(9600, "even"), Line(115200)])


def build(layout, max_registers, max_gap):
    text, address = f"modbus: {{max_registers: {max_registers}, max_gap: {max_gap}}}\npoints:\n", 0
    for index, (hole, size, kind) in enumerate(layout):
        text += f"  p{index}: {{address: {address + hole}, type: {TYPES[size]}, {kind}}}\n"
        address += hole + size
    profile = profile_from(text)
    return profile, [point for point in profile.points.values() if point.poll == "fast"]


def is_lawful(profile, start, end):
    modbus = profile.spec.modbus
    marks = ["."] * (end - start)
    for point in profile.points.values():
        for address in range(max(start, point.address), min(end, point.end)):
            marks[address - start] = "r" if point.readable else "w"
    picture = "".join(marks)
    return (
        len(picture) <= modbus.max_registers
        and "w" not in picture
        and "." * (modbus.max_gap + 1) not in picture
    )


def wire_time(spans, line):
    return sum(
        line.exchange_s(pdu.read(Table.HOLDING, start, end - start), line.silence_s) for start, end in spans
    )


@given(maps, lines)
def test_each_value_is_read_whole_and_once_by_a_lawful_request(layout, line):
    profile, wanted = build(*layout)
    blocks = Planner(profile, line).plan(wanted)
    assert [point for block in blocks for point in block.points] == wanted
    for block in blocks:
        assert is_lawful(profile, block.address, block.address + block.count)
        assert (block.address, block.address + block.count) == (block.points[0].address, block.points[-1].end)


@given(maps, lines)
def test_no_other_lawful_plan_takes_less_wire_time(layout, line):
    profile, wanted = build(*layout)
    times = []
    for cuts in product([False, True], repeat=max(0, len(wanted) - 1)):
        edges = [0, *(index + 1 for index, cut in enumerate(cuts) if cut), len(wanted)]
        spans = [(wanted[a].address, wanted[b - 1].end) for a, b in pairwise(edges) if wanted]
        if all(is_lawful(profile, *span) for span in spans):
            times.append(wire_time(spans, line))
    planned = [(block.address, block.address + block.count) for block in Planner(profile, line).plan(wanted)]
    assert wire_time(planned, line) == pytest.approx(min(times))


def spans(text, **more):
    profile = profile_from(text)
    blocks = Planner(profile, Line()).plan(profile.points.values(), **more)
    return [(block.table, block.address, block.count) for block in blocks]


def test_tables_are_never_mixed_and_bits_have_their_own_limit():
    assert spans("""
        modbus: {max_registers: 2}
        points:
          c{n}: {for: n in 0..99, table: coil, address: n}
          h: {address: 100}
          i: {address: 101, table: input}
    """) == [("holding", 100, 1), ("input", 101, 1), ("coil", 0, 100)]


def test_what_a_device_refused_is_kept_out_of_later_plans():
    text = "{modbus: {max_gap: 5}, points: {a: {address: 0}, b: {address: 2}, c: {address: 3}}}"
    assert spans(text) == [("holding", 0, 4)]
    assert spans(text, avoid={(Table.HOLDING, 1)}) == [("holding", 0, 1), ("holding", 2, 2)]
    assert spans(text, cuts={(Table.HOLDING, 3)}) == [("holding", 0, 3), ("holding", 3, 1)]


def test_halving_a_read_keeps_points_that_share_registers_together():
    profile = profile_from("points: {a: {address: 0, type: u32}, low: {address: 1, bit: 0}, b: {address: 2}}")
    (block,) = Planner(profile, Line()).plan(profile.points.values())
    first, second = block.halves()
    assert [[point.name for point in half.points] for half in (first, second)] == [["a", "low"], ["b"]]
    assert first.halves() is None
