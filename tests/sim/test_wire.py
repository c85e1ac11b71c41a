import socket
import time

import pytest
import serial

from gateway.modbus import mbap, rtu
from gateway.modbus.line import Line
from gateway.sim import manners
from gateway.sim.ports import PtyWire, TcpWire
from gateway.sim.slave import Slave
from gateway.sim.turn import Turn
from tests.profile.making import profile_from
from tests.support.waiting import listening, until

PROFILE = profile_from("points: {a: {address: 0, default: 0x1234, access: rw}}")


def frame(text):
    data = bytes.fromhex(text)
    return rtu.seal(data[0], data[1:])


READ, REPLY, WRITE = frame("01 03 0000 0001"), frame("01 03 02 1234"), frame("01 06 0000 0007")


@pytest.fixture
def wire(tmp_path):
    with PtyWire({1: Slave(PROFILE), 2: Slave(PROFILE)}, tmp_path / "port") as wire:
        yield wire


@pytest.fixture
def port(wire):
    with serial.Serial(wire.port, 115200, timeout=20) as port:
        yield port


def exchange(wire, port, request):
    """All that comes back, which the log says the length of."""
    count = len(wire.log)
    port.write(request)
    until(lambda: len(wire.log) > count, "the request")
    return port.read(len(wire.log[count].sent))


@pytest.mark.parametrize("precise", [False, True])
def test_a_reply_never_comes_sooner_than_the_wire_allows(precise):
    line = Line(2400, "odd", 2)
    with (
        PtyWire({1: Slave(PROFILE, line)}, precise=precise) as wire,
        serial.Serial(wire.port, 2400, parity="O", stopbits=2, timeout=20) as port,
    ):
        began = time.monotonic()
        assert exchange(wire, port, READ) == REPLY
        assert time.monotonic() - began >= (8 + 3.5 + 7) * 12 / 2400 + 0.001
        time.sleep(0.03)
        exchange(wire, port, READ)
    assert wire.log[0].at >= began
    assert 0.03 <= wire.log[1].silence_s < wire.log[1].at - wire.log[0].at


@pytest.mark.parametrize(
    ("line", "master", "reply"),
    [
        (Line(19200), {"baudrate": 19200}, REPLY),
        (Line(14400), {"baudrate": 14400}, REPLY),
        (Line(19200, "even"), {"baudrate": 19200, "parity": "E"}, REPLY),
        (Line(19200), {"baudrate": 9600}, b""),
        (Line(19200), {"baudrate": 14400}, b""),
        (Line(19200), {"baudrate": 19200, "parity": "O"}, b""),
        (Line(19200, stop_bits=2), {"baudrate": 19200}, b""),
    ],
)
def test_only_a_master_in_the_slaves_format_is_heard(line, master, reply):
    with PtyWire({1: Slave(PROFILE, line)}) as wire:
        for _ in range(2):  # a pseudo-terminal can refuse to be opened again with parity
            with serial.Serial(wire.port, timeout=20, **master) as port:
                assert exchange(wire, port, READ) == reply


def test_a_request_inside_a_slaves_gap_is_dropped():
    profile = profile_from("{serial: {min_gap: 1m}, points: {a: {address: 0, default: 0x1234}}}")
    with (
        PtyWire({1: Slave(profile), 2: Slave(PROFILE)}) as wire,
        serial.Serial(wire.port, timeout=20) as port,
    ):
        assert exchange(wire, port, frame("02 03 0000 0001"))
        assert exchange(wire, port, READ) == b""


@pytest.mark.parametrize(
    "noise", [READ[:-1] + b"\0", READ[:5], b"\xff", frame("09 03 0000 0001"), bytes(300)]
)
def test_what_is_no_request_for_a_slave_gets_silence(wire, port, noise):
    assert exchange(wire, port, noise) == b""
    assert exchange(wire, port, READ) == REPLY


def test_a_broadcast_reaches_all_and_is_not_answered(wire, port):
    assert exchange(wire, port, frame("00 06 0000 0007")) == b""
    assert [slave.get("a") for slave in wire.slaves.values()] == [7, 7]


@pytest.mark.parametrize(
    ("added", "expected"),
    [
        ([manners.echo()], READ + REPLY),
        ([manners.stray_bytes()], b"\0" + REPLY + b"\0"),
        ([manners.bad_crc()], bytes.fromhex("01 03 02 1261") + REPLY[-2:]),
        ([manners.cut_off()], REPLY[:-3]),
        ([manners.other_slave()], frame("02 03 02 1261")),
        ([manners.other_function()], frame("01 04 02 1261")),
        ([manners.refusal("busy")], frame("01 83 06")),
        ([manners.stray_bytes(), manners.echo(), manners.cut_off()], READ + b"\0" + REPLY[:-3] + b"\0"),
        ([manners.cut_off(), manners.echo(), manners.stray_bytes()], READ + b"\0" + REPLY[:-3] + b"\0"),
        ([manners.only(manners.lost_reply(), slave=2), manners.only(manners.echo(), writes=True)], REPLY),
    ],
)
def test_what_a_manner_sends(wire, port, added, expected):
    wire.manners += added
    assert exchange(wire, port, READ) == expected


@pytest.mark.parametrize(("manner", "done"), [(manners.lost_request(), 0), (manners.lost_reply(), 1)])
def test_a_lost_write_may_or_may_not_have_acted(wire, port, manner, done):
    wire.manners.append(manners.first(manner))
    assert exchange(wire, port, WRITE) == b""
    assert (len(wire.slaves[1].writes), wire.writes()) == (done, [WRITE])
    assert exchange(wire, port, WRITE) == WRITE


def test_pieces_are_held_apart(wire, port):
    wire.manners.append(manners.pieces(2))
    began = time.monotonic()
    assert exchange(wire, port, READ) == REPLY
    assert time.monotonic() - began >= 3 * 0.016


def test_a_late_reply_comes_after_the_next_slaves(wire, port):
    wire.manners.append(manners.only(manners.late(0.3), slave=1))
    port.write(READ + frame("02 03 0000 0001"))
    assert port.read(14) == frame("02 03 02 1234") + REPLY


def test_babble_deafens_the_slaves_until_it_ends(wire, port):
    with manners.babbling(wire):
        assert len(port.read(300)) == 300
        exchange(wire, port, WRITE)
    assert not wire.slaves[1].writes
    port.write(READ)
    assert port.read_until(REPLY).endswith(REPLY)


def test_a_seed_gives_the_same_mixture_with_every_kind_in_it():
    def mixture(seed):
        manner, turns = (
            manners.sometimes(manners.every_kind(0.1), 0.5, seed),
            [Turn(1, b"\3") for _ in range(300)],
        )
        for turn in turns:
            manner(turn)
        return [
            repr(vars(t) | {"forge": len(t.forge), "damage": [d(REPLY) for d in t.damage]}) for t in turns
        ]

    assert mixture(1) == mixture(1) != mixture(2)
    assert len(set(mixture(1))) == 1 + len(manners.every_kind(0.1))


def test_an_adapter_comes_back_under_the_same_link(wire, port):
    with manners.unplugged(wire):
        assert not wire.link.is_symlink()
        with pytest.raises(serial.SerialException):
            port.read(1)
    with serial.Serial(wire.port, timeout=20) as again:
        assert exchange(wire, again, READ) == REPLY


def test_a_link_never_replaces_a_file(tmp_path):
    (tmp_path / "taken").write_text("mine")
    with pytest.raises(FileExistsError):
        PtyWire({}, tmp_path / "taken").plug()
    assert (tmp_path / "taken").read_text() == "mine"


def test_the_log_is_bounded():
    with (
        PtyWire({1: Slave(PROFILE)}, log_size=2) as wire,
        serial.Serial(wire.port, 115200, timeout=20) as port,
    ):
        for request in (WRITE, READ, READ):
            port.write(request)
            port.read(8 if request == WRITE else 7)
    assert [entry.request for entry in wire.log] == [READ, READ]


def connect(wire):
    return socket.create_connection(("127.0.0.1", wire.tcp_port), timeout=20)


@pytest.mark.parametrize("is_rtu", [False, True])
def test_a_converter_freezes_goes_away_and_returns(is_rtu):
    request, reply = (READ, REPLY) if is_rtu else (mbap.seal(9, 1, READ[1:-2]), mbap.seal(9, 1, REPLY[1:-2]))
    with TcpWire({1: Slave(PROFILE)}, rtu=is_rtu) as wire, connect(wire) as old:
        assert wire.port == f"{'rtu+' * is_rtu}tcp://127.0.0.1:{wire.tcp_port}"
        until(lambda: wire.connections, "the connection")
        wire.freeze()
        old.sendall(request)
        with connect(wire) as new:
            new.sendall(request)
            assert new.recv(99) == reply
        assert len(wire.log) == 1
        with manners.unplugged(wire):
            assert not listening(wire.tcp_port)
        with connect(wire) as again:
            again.sendall(request)
            assert again.recv(99) == reply


def test_a_converter_hangs_up_on_what_is_not_modbus():
    with TcpWire({1: Slave(PROFILE)}) as wire, connect(wire) as connection:
        connection.sendall(b"GET / HTTP/1.1\r\n\r\n")
        assert connection.recv(99) == b""
