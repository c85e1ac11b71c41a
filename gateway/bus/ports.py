"""Serial ports and TCP connections, as descriptors that never block."""

import errno
import fcntl
import os
import socket
import struct
import termios
from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, Self
from urllib.parse import urlsplit

import serial

from gateway.bus.owner import describe_owner
from gateway.files.problems import quote
from gateway.modbus.line import Line

CONNECT_TIMEOUT_S = 2.0
_DEFAULT_TCP_PORT = 502
_PSEUDO_TERMINALS = "/dev/pts/"


class PortError(Exception):
    """The port cannot be used. The message gives the cause and the remedy."""


class PortInUseError(PortError):
    pass


@dataclass(frozen=True)
class PortAddress:
    kind: Literal["serial", "tcp", "rtu+tcp"]
    place: str
    """A device path, or a host."""
    tcp_port: int = 0

    @classmethod
    def parse(cls, text: str) -> Self:
        remedy = "write a device path such as /dev/ttyUSB0, tcp://host:502 or rtu+tcp://host:4001"
        text = text.strip()
        if not text or not text.isprintable():
            raise ValueError(f"{quote(text)} is not a port; {remedy}")
        if "://" not in text:
            return cls("serial", text)
        try:
            url = urlsplit(text)
            host, number = url.hostname or "", url.port
            host.encode("idna")
        except ValueError:
            raise ValueError(f"{quote(text)} has no valid host and port; {remedy}") from None
        if host and url.scheme == "tcp":
            return cls("tcp", host, number or _DEFAULT_TCP_PORT)
        if host and number and url.scheme == "rtu+tcp":
            return cls("rtu+tcp", host, number)
        raise ValueError(f"{quote(text)} is not a port; {remedy}")

    def __str__(self) -> str:
        host = f"[{self.place}]" if ":" in self.place else self.place
        return self.place if self.kind == "serial" else f"{self.kind}://{host}:{self.tcp_port}"


class Port(ABC):
    fd: int

    @staticmethod
    def open(address: PortAddress, line: Line) -> "Port":
        return _SerialPort(address.place, line) if address.kind == "serial" else _TcpPort(address)

    def read(self) -> bytes:
        """What has arrived. Call it when `fd` is readable."""
        try:
            data = os.read(self.fd, 1024)
        except BlockingIOError:
            return b""
        except OSError as error:
            raise self._lost(error.strerror) from None
        if not data:
            raise self._lost("closed by the other side")
        return data

    def write(self, frame: bytes) -> None:
        try:
            written = os.write(self.fd, frame)
        except OSError as error:
            raise self._lost(error.strerror) from None
        if written < len(frame):
            raise self._lost("it takes no more data")

    def has_unsent(self) -> bool:
        """Whether bytes are stuck on their way out, and so could still arrive much later."""
        try:
            return any(fcntl.ioctl(self.fd, termios.TIOCOUTQ, bytes(4)))
        except OSError:
            return False

    @abstractmethod
    def use(self, line: Line) -> None: ...

    @abstractmethod
    def close(self) -> None:
        """Close it, and discard whatever has not been sent."""

    @abstractmethod
    def _lost(self, reason: str | None) -> PortError: ...


class _SerialPort(Port):
    def __init__(self, path: str, line: Line) -> None:
        self._path, self._line = path, line
        self._is_pseudo = os.path.realpath(path).startswith(_PSEUDO_TERMINALS)
        try:
            self._serial = serial.Serial(path, timeout=0, exclusive=True, **self._settings(line))
            self.fd = self._serial.fileno()
            self._show_parity(line)
        except (OSError, termios.error, ValueError) as error:
            raise _explain_open(path, line, error) from None
        if not self._is_pseudo:
            # Keeps out programs that ignore the advisory lock. On a pseudo-terminal it would outlive us.
            with suppress(OSError):
                fcntl.ioctl(self.fd, termios.TIOCEXCL)
            # Otherwise an FTDI adapter holds each reply back for up to 16 ms.
            with suppress(OSError, ValueError, NotImplementedError):
                self._serial.set_low_latency_mode(True)

    def use(self, line: Line) -> None:
        if line is not self._line and line != self._line:
            try:
                self._serial.apply_settings(self._settings(line))
                self._show_parity(line)
            except (OSError, termios.error, ValueError) as error:
                raise PortError(
                    f"{self._path} cannot be set to {line} ({error}); check the adapter"
                ) from None
            self._line = line

    def _settings(self, line: Line) -> dict[str, Any]:
        # The kernel drops parity from a pseudo-terminal, and the C library may then call that an error.
        parity = "N" if self._is_pseudo else line.parity[0].upper()
        return {"baudrate": line.baud, "parity": parity, "stopbits": line.stop_bits}

    def _show_parity(self, line: Line) -> None:
        """A pseudo-terminal does keep the flag for odd, which a simulator at its other end can see."""
        if self._is_pseudo:
            attributes = termios.tcgetattr(self.fd)
            attributes[2] = attributes[2] & ~termios.PARODD | (termios.PARODD if line.parity == "odd" else 0)
            termios.tcsetattr(self.fd, termios.TCSANOW, attributes)

    def close(self) -> None:
        if self.has_unsent():
            with suppress(OSError, termios.error):
                self._serial.reset_output_buffer()
        with suppress(OSError):
            self._serial.close()

    def _lost(self, reason: str | None) -> PortError:
        return PortError(f"{self._path} is gone ({reason}); check that the adapter is plugged in")


class _TcpPort(Port):
    def __init__(self, address: PortAddress) -> None:
        self._address = address
        try:
            self._socket = socket.create_connection((address.place, address.tcp_port), CONNECT_TIMEOUT_S)
        except OSError as error:
            raise self._lost(error.strerror or "no answer") from None
        self._socket.setblocking(False)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.fd = self._socket.fileno()

    def use(self, line: Line) -> None:
        """The converter has serial settings of its own."""

    def close(self) -> None:
        if self.has_unsent():
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        self._socket.close()

    def _lost(self, reason: str | None) -> PortError:
        return PortError(f"no connection to {self._address} ({reason}); check its address, power and network")


def _explain_open(path: str, line: Line, error: Exception) -> PortError:
    code = getattr(error, "errno", None)
    if code in (errno.EAGAIN, errno.EBUSY):
        return PortInUseError(
            f"{path} is in use, locked by {describe_owner(path)}; stop that, or use another port"
        )
    if code == errno.ENOENT:
        return PortError(f"{path} does not exist; plug the adapter in, or look in /dev/serial/by-id")
    if code in (errno.EACCES, errno.EPERM):
        return PortError(f"no permission to open {path}; add this user to its group, usually dialout")
    return PortError(f"{path} cannot be opened at {line} ({error}); check that it is a serial port")
