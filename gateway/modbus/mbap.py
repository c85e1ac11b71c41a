"""Modbus TCP framing: the MBAP header."""

import struct
from typing import NamedTuple

_HEADER = struct.Struct(">HHHB")
_MAX_LENGTH = 254  # the unit byte and the longest PDU


class Frame(NamedTuple):
    transaction: int
    slave: int
    pdu: bytes


class NotModbusTcpError(ValueError):
    """The stream is out of step, and only a new connection can mend that."""


def seal(transaction: int, slave: int, pdu: bytes) -> bytes:
    return _HEADER.pack(transaction, 0, 1 + len(pdu), slave) + pdu


def split(stream: bytes) -> tuple[Frame | None, bytes]:
    """The first frame if all of it is there, and the bytes that remain."""
    if len(stream) < _HEADER.size:
        return None, stream
    transaction, protocol, length, slave = _HEADER.unpack_from(stream)
    if protocol != 0 or not 2 <= length <= _MAX_LENGTH:
        raise NotModbusTcpError(f"not a Modbus TCP header: {stream[: _HEADER.size].hex(' ')}")
    end = _HEADER.size - 1 + length
    if len(stream) < end:
        return None, stream
    return Frame(transaction, slave, stream[_HEADER.size : end]), stream[end:]
