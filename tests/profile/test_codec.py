import math
import struct
from decimal import Decimal
from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.profile.codec import ORDERS, NoReadingError
from gateway.profile.values import BadValueError, OutOfRangeError
from tests.profile import making

point_from = cache(making.point_from)

LAYOUTS = {"u16": ">H", "i16": ">h", "u32": ">I", "i32": ">i", "u64": ">Q", "i64": ">q"}
DECIMAL_FLOAT = "type: decfloat, mantissa: 0..13, exponent: 14..15, scale: 0.01"
orders = st.sampled_from(ORDERS)


def on_the_wire(big_endian, order):
    words = [big_endian[i : i + 2] for i in range(0, len(big_endian), 2)]
    words = words[::-1] if order in ("CDAB", "DCBA") else words
    return b"".join(word[::-1] if order in ("BADC", "DCBA") else word for word in words)


@pytest.mark.parametrize(
    ("entry", "data", "value"),
    [
        ("scale: 0.01", "5CDD", 237.73),
        ("type: i16, scale: 0.1, offset: -40", "FFFF", -40.1),
        ("scale: 1 / 327", "2DFC", 36.0),
        ("type: u32", "1122 3344", 0x11223344),
        ("type: u32, order: CDAB", "3344 1122", 0x11223344),
        ("type: u32, order: BADC", "2211 4433", 0x11223344),
        ("type: u32, order: DCBA", "4433 2211", 0x11223344),
        ("type: f32", "4366 199A", 230.1),
        ("type: f32, scale: 0.001", "44BB 8000", 1.5),
        ("type: bcd, length: 2", "0012 3456", 123456),
        ("type: string, length: 3", "4142 4300 0000", "ABC"),
        ("bit: 4, invert: true", "0010", False),
        ("type: i16, bits: 0..7", "00EC", -20),
        ("bits: 2..3, enum: {2: normal}", "0008", "normal"),
        (DECIMAL_FLOAT, "85AA", 1450),
    ],
)
def test_known_values_both_ways(entry, data, value):
    point = point_from(entry)
    assert point.codec.decode(bytes.fromhex(data)) == value
    assert point.encode(value) == bytes.fromhex(data)


def test_a_number_without_a_label_is_its_digits():
    assert point_from("enum: {0: idle}").codec.decode(b"\0\7") == "7"


@pytest.mark.parametrize(
    ("entry", "data"),
    [
        ("type: i16, missing: 0x8000", "8000"),
        ("type: i16, missing: [-1, 0x7FFF]", "FFFF"),
        ("type: f32", "7FC0 0000"),
        ("type: f32", "FF80 0000"),
        ("type: f32, missing: -9999", "C61C 3C00"),
        ("type: bcd", "00AF"),
    ],
)
def test_no_reading_is_never_a_number(entry, data):
    with pytest.raises(NoReadingError):
        point_from(entry).codec.decode(bytes.fromhex(data))


@pytest.mark.parametrize(
    ("entry", "value", "error"),
    [
        ("type: u16", -1, OutOfRangeError),
        ("type: u16", 65536, OutOfRangeError),
        ("scale: 10, max: 26", 26, OutOfRangeError),  # it would round to 30
        ("missing: 5", 5, OutOfRangeError),
        ("type: f32", 1e39, OutOfRangeError),
        ("enum: {0: idle}", 1, OutOfRangeError),
        ("type: string, length: 1", "abc", OutOfRangeError),
        ("type: u16", True, BadValueError),
        ("type: u16", math.nan, BadValueError),
        ("type: u16", "1,5", BadValueError),
        ("bit: 0", 2, BadValueError),
    ],
)
def test_what_does_not_fit_is_refused(entry, value, error):
    with pytest.raises(BadValueError) as raised:
        point_from(entry).encode(value)
    assert type(raised.value) is error


@given(st.sampled_from(list(LAYOUTS)), orders, st.binary(min_size=8, max_size=8))
def test_whole_numbers_agree_with_struct(type_name, order, noise):
    big_endian = noise[: struct.calcsize(LAYOUTS[type_name])]
    (number,) = struct.unpack(LAYOUTS[type_name], big_endian)
    point = point_from(f"type: {type_name}, order: {order}")
    assert point.codec.decode(on_the_wire(big_endian, order)) == number
    assert point.encode(number) == on_the_wire(big_endian, order)


@given(st.floats(width=32, allow_nan=False, allow_infinity=False), orders)
def test_a_float_keeps_its_value_in_the_fewest_digits(number, order):
    shown = point_from(f"type: f32, order: {order}").codec.decode(
        on_the_wire(struct.pack(">f", number), order)
    )
    assert struct.unpack(">f", struct.pack(">f", shown))[0] == number
    assert len(Decimal(repr(shown)).normalize().as_tuple().digits) <= 9


scales = st.sampled_from(["0.1", "0.01", "0.001", "0.0025", "10", "-0.5"])


@given(scales, st.sampled_from(["0", "-40", "0.25"]), st.integers(-32768, 32767))
def test_scaling_is_exact_in_decimal(scale, offset, raw):
    point, data = point_from(f"type: i16, scale: {scale}, offset: {offset}"), struct.pack(">h", raw)
    value = point.codec.decode(data)
    assert Decimal(repr(value)) == raw * Decimal(scale) + Decimal(offset)
    assert point.encode(value) == data


@given(scales, st.floats(-4000, 4000) | st.floats(allow_nan=False, allow_infinity=False))
def test_a_write_is_the_nearest_step_or_is_refused(scale, value):
    point = point_from(f"type: i16, scale: {scale}")
    low, high = point.limits
    if low <= value <= high:
        assert abs(point.codec.decode(point.encode(value)) - value) <= abs(float(scale)) / 2 + 1e-9
    else:
        with pytest.raises(OutOfRangeError):
            point.encode(value)


@given(st.integers(0, 15), st.integers(0, 15), st.integers(0, 0xFFFF))
def test_a_field_touches_only_its_own_bits(one, other, word):
    low, high = sorted((one, other))
    point, digits = point_from(f"bits: {low}..{high}"), f"{word:016b}"
    value = point.codec.decode(word.to_bytes(2))
    assert value == int(digits[15 - high : 16 - low], 2)
    assert int.from_bytes(point.encode(value)) == value << low


@given(st.integers(0, 3), st.integers(1000, 9999))
def test_a_decimal_float_is_written_as_a_drive_would(exponent, mantissa):
    point, data = point_from(DECIMAL_FLOAT), (exponent << 14 | mantissa).to_bytes(2)
    assert point.codec.decode(data) == pytest.approx(mantissa * 10 ** (exponent - 2))
    assert point.encode(point.codec.decode(data)) == data


@given(st.sampled_from([*LAYOUTS, "f32", "f64", "bcd", "bool", "string, length: 4"]), st.binary(min_size=8))
def test_any_registers_give_a_json_value_or_no_reading(type_name, noise):
    codec = point_from(f"type: {type_name}").codec
    try:
        value = codec.decode(noise[: 2 * codec.registers])
    except NoReadingError:
        assert type_name in ("f32", "f64", "bcd")
    else:
        assert isinstance(value, str) or math.isfinite(value)
