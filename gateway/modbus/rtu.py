"""RTU framing.

USB adapters deliver bytes in batches, so the silence between frames cannot be seen from here. A reply is
recognised by its slave, its expected beginning, its length and its CRC, wherever it lies among other bytes.
"""

from gateway.modbus.failure import Failure
from gateway.modbus.pdu import EXCEPTION_FLAG, EXCEPTION_SIZE, Request

OVERHEAD = 3  # the address before the PDU, and the CRC after it
MAX_FRAME = 256
_MIN_FRAME = OVERHEAD + EXCEPTION_SIZE
_STRAY_BYTES = 4  # how far into unwanted bytes a frame is looked for, to name the failure


def _crc_table() -> tuple[int, ...]:
    table = []
    for value in range(256):
        for _ in range(8):
            value = (value >> 1) ^ 0xA001 if value & 1 else value >> 1
        table.append(value)
    return tuple(table)


_CRC_TABLE = _crc_table()


def crc(data: bytes) -> int:
    """CRC-16/Modbus. Over a whole undamaged frame it is zero."""
    value, table = 0xFFFF, _CRC_TABLE
    for byte in data:
        value = (value >> 8) ^ table[(value ^ byte) & 0xFF]
    return value


def seal(slave: int, pdu: bytes) -> bytes:
    body = bytes([slave]) + pdu
    return body + crc(body).to_bytes(2, "little")


def unseal(frame: bytes) -> bytes:
    return frame[1:-2]


def find_reply(data: bytes, slave: int, request: Request, *, final: bool = False) -> slice | None:
    """Where in `data` the first valid reply to `request` lies.

    A reply that has begun and not ended hides whatever follows, because its register values could spell
    a frame. With `final`, no more bytes will come, and such a beginning may have been noise.
    """
    start = data.find(slave)
    while start >= 0:
        size = _size_if_reply(data, start, request)
        if size is not None:
            if start + size > len(data):
                if not final:
                    return None
            elif crc(data[start : start + size]) == 0:
                return slice(start, start + size)
        start = data.find(slave, start + 1)
    return None


def diagnose(data: bytes, slave: int, request: Request) -> Failure:
    """Why `data`, which holds no valid reply to `request`, is not one."""
    if not data:
        return Failure.TIMEOUT
    starts = range(min(_STRAY_BYTES, len(data)))
    for start in starts:
        if _begins_with_frame(data[start : start + MAX_FRAME]):
            return Failure.WRONG_REPLY if data[start] == slave else Failure.WRONG_SLAVE
    for start in starts:
        if data[start] == slave and (size := _size_if_reply(data, start, request)) is not None:
            return Failure.TRUNCATED if start + size > len(data) else Failure.CRC
    return Failure.CRC if len(data) == OVERHEAD + request.reply_size else Failure.NOISE


def _size_if_reply(data: bytes, start: int, request: Request) -> int | None:
    """The frame size, if the bytes so far after the address at `start` agree with a reply."""
    head = data[start + 1 : start + 1 + len(request.reply_prefix)]
    if request.reply_prefix.startswith(head):
        return OVERHEAD + request.reply_size
    return _MIN_FRAME if head[0] == request.function | EXCEPTION_FLAG else None


def _begins_with_frame(data: bytes) -> bool:
    if len(data) < _MIN_FRAME:
        return False
    sizes = (_MIN_FRAME,) if data[1] & EXCEPTION_FLAG else (8, _MIN_FRAME + data[2])
    return any(size <= len(data) and crc(data[:size]) == 0 for size in sizes)
