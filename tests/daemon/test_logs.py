import json

import pytest
import structlog

from gateway.daemon.logs import Logs

HOSTILE = "a\n<3>forged \x1b[31m"


@pytest.fixture
def logged(capfd):
    def logged(format):
        logs = Logs()
        logs.configure("info", format)
        structlog.get_logger().debug("unseen")
        structlog.get_logger().warning("device offline", device="pump", id=HOSTILE)
        logs.close(10)
        return capfd.readouterr().err

    yield logged
    structlog.reset_defaults()


def test_json_when_nobody_is_watching(logged):
    assert (
        json.loads(logged("auto")).items()
        >= {"level": "warning", "event": "device offline", "id": HOSTILE}.items()
    )


@pytest.mark.parametrize(("format", "start"), [("journal", "<4>device"), ("console", " warning device")])
def test_text_stays_one_harmless_line(logged, format, start):
    assert logged(format).endswith(f'{start} offline device=pump id="a\\n<3>forged \\u001b[31m"\n')
