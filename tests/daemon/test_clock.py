import os

import pytest

from gateway.daemon import clock
from gateway.daemon.clock import ClockCheck

NOW = 1_830_000_000


@pytest.mark.parametrize(("wall", "said"), [(0, "1970"), (1_600_000_000, "2020"), (5_000_000_000, "2128")])
def test_an_impossible_year_is_evidently_wrong(tmp_path, wall, said):
    assert said in ClockCheck(tmp_path, lambda: wall).problem()


@pytest.mark.parametrize(
    ("behind_s", "synchronised", "is_wrong"), [(5, False, False), (3600, False, True), (3600, True, False)]
)
def test_a_clock_behind_the_saved_state_is_wrong_unless_it_is_synchronised(
    tmp_path, monkeypatch, behind_s, synchronised, is_wrong
):
    (tmp_path / "commands.db").touch()
    os.utime(tmp_path / "commands.db", (NOW, NOW))
    monkeypatch.setattr(clock, "_is_synchronised", lambda: synchronised)
    assert bool(ClockCheck(tmp_path, lambda: NOW - behind_s).problem()) is is_wrong
