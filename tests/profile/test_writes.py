import pytest

from gateway.profile.writes import plan_writes
from tests.profile.making import profile_from

POINTS = """
points:
  a:     {address: 0, access: rw}
  b:     {address: 1, access: rw}
  wide:  {address: 2, access: rw, type: u32, order: CDAB}
  kept:  {address: 4, access: rw, stored: true}
  lamp:  {address: 8, access: rw, bit: 0}
  mode:  {address: 8, access: rw, bits: 4..5}
  go:    {address: 9, access: w, bit: 1}
  jump:  {function: 0x78, reply_bytes: 4, access: w, type: i32}
  do_{n}: {for: n in 0..1, address: n, table: coil, access: rw}
"""


def patches(modbus, values):
    profile = profile_from(f"modbus: {{{modbus}}}{POINTS}")
    encoded = [(profile.points[name], profile.points[name].encode(value)) for name, value in values.items()]
    return plan_writes(encoded, profile.spec.modbus), profile.spec.modbus


@pytest.mark.parametrize(
    ("modbus", "values", "expected"),
    [
        ("", {"a": 1}, ["06 0000 0001"]),
        ("write_function: 16", {"a": 1}, ["10 0000 0001 02 0001"]),
        ("functions: [1, 3, 16]", {"a": 1}, ["10 0000 0001 02 0001"]),
        ("", {"b": 2, "a": 1, "wide": 0x30004}, ["10 0000 0004 08 0001 0002 0004 0003"]),
        ("", {"wide": 1, "a": 7}, ["10 0002 0002 04 0001 0000", "06 0000 0007"]),
        (
            "max_registers: 3",
            {"a": 1, "b": 2, "wide": 3},
            ["10 0000 0002 04 0001 0002", "10 0002 0002 04 0003 0000"],
        ),
        ("write_function: 6", {"b": 2, "a": 1}, ["06 0001 0002", "06 0000 0001"]),
        ("write_function: 6", {"wide": 0x30004}, ["06 0002 0004", "06 0003 0003"]),
        ("", {"wide": 1, "kept": 2}, ["10 0002 0002 04 0001 0000", "06 0004 0002"]),
        ("", {"go": True}, ["06 0009 0002"]),
        ("", {"jump": -2, "b": 1}, ["78 FFFF FFFE", "06 0001 0001"]),
        ("", {"do_1": True}, ["05 0001 FF00"]),
        ("", {"do_0": False, "do_1": True}, ["0F 0000 0002 01 02"]),
        ("functions: [1, 3, 5, 6]", {"do_0": False, "do_1": True}, ["05 0000 0000", "05 0001 FF00"]),
    ],
)
def test_frames(modbus, values, expected):
    planned, spec = patches(modbus, values)
    sent = [request.pdu for patch in planned for request in patch.requests(patch.data, spec)]
    assert sent == [bytes.fromhex(text) for text in expected]


def test_fields_of_one_register_share_a_read_and_keep_the_other_bits():
    (patch,), _ = patches("", {"lamp": False, "mode": 2})
    assert patch.read_first.request.pdu == bytes.fromhex("03 0008 0001")
    assert patch.applied_to(bytes.fromhex("FFFF")) == bytes.fromhex("FFEE")


@pytest.mark.parametrize(("name", "is_read"), [("a", False), ("kept", True), ("go", False), ("do_0", False)])
def test_only_bits_and_stored_values_are_read_first(name, is_read):
    (patch,), _ = patches("", {name: 1})
    assert (patch.read_first is not None) == is_read
