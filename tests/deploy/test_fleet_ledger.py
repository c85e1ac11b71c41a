"""`make fleet` is only worth its verdict if the account can show a loss."""

from tests.fleet.ledger import Ledger


def test_gaps_duplicates_and_backlog_are_told_apart():
    ledger = Ledger()
    for now, (leaf, seq) in enumerate([("", 2), ("", 2), ("/backlog", 3), ("", 6), ("/backlog", 6)]):
        ledger.enter(f"drivegate/box1/pump/telemetry{leaf}", {"run": "a", "seq": seq}, now)
    ledger.enter("drivegate/box2/pump/telemetry", {"run": "b", "seq": 1}, 9)
    newest = ledger.newest()
    assert ledger.missing(newest) == {("box1", "pump", "a"): [1, 4, 5]}
    assert ledger.totals(newest) == {"taken": 7, "live": 3, "backlog": 1, "missing": 3, "duplicates": 2}
    assert ledger.longest_silences_s() == [3, 0]
