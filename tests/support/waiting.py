import socket
import time
from contextlib import suppress
from random import SystemRandom


def until(probe, what="the condition", seconds=20):
    """The first true result of `probe`."""
    deadline = time.monotonic() + seconds
    while not (found := probe()):
        assert time.monotonic() < deadline, f"waited {seconds} s for {what}"
        time.sleep(0.005)
    return found


def free_port():
    """Below the range that outgoing connections take theirs from, so that it stays free until it is used."""
    while True:
        with suppress(OSError), socket.socket() as probe:
            probe.bind(("127.0.0.1", port := SystemRandom().randrange(12000, 32000)))
            return port


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
