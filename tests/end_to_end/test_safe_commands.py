"""The command rules where they need the real process: crashes, signals and a real broker link."""

import random
import signal
import time
from datetime import UTC, datetime, timedelta

import pytest

from gateway.sim import manners
from tests.support.waiting import until

AXIS = {"address": 1, "profile": "yako-stepper", "allow": "all"}
FAILSAFE = {"after": "1500ms", "command": "stop"}


def motions(plant):
    """What the simulated drive itself was made to do."""
    return [
        write.values["motion_command"]
        for write in list(plant.slaves["axis"].writes)
        if "motion_command" in write.values
    ]


def test_killed_at_random_moments_the_axis_never_moves_twice_for_one_id(plant):
    plant.run({"axis": AXIS}, bus={"baud": 9600, "retries": 3})
    dashboard, axis, chance = plant.dashboard, plant.slaves["axis"], random.Random(4)
    # Distances are powers of three, so the final position tells how often each move was made.
    moves = {f"m{n}": {"distance": 3**n, "speed": 3000, "accel_time": 0, "decel_time": 0} for n in range(9)}

    def rest():
        until(
            lambda: (
                not dashboard.command("axis", "read", points=["running"]).get("values", {"running": 1})[
                    "running"
                ]
            )
        )

    statuses = {}
    for id, args in moves.items():
        rest()
        # The check, the values or the start: the kill comes at or soon after one of a move's three frames.
        frame, seen = chance.choice([b"\x03\x00\x07", b"\x10", b"\x06\x00\x27"]), len(plant.wire.log)
        dashboard.publish("axis/cmd/move_by", {"id": id, **args})
        until(lambda: any(x.pdu.startswith(frame) for x in plant.wire.log[seen:]))  # noqa: B023
        time.sleep(chance.choice([0, 0, chance.uniform(0, 0.05)]))
        plant.stop(signal.SIGKILL)
        plant.start()
        rest()
        result = dashboard.command("axis", "move_by", id=id, **args)
        statuses[id] = result["status"]
    for id, args in moves.items():
        again = dashboard.command("axis", "move_by", id=id, **args)
        assert (again["duplicate"], again["status"]) == (True, statuses[id])
    rest()

    made = [axis.get("position") // 3**n % 3 for n in range(len(moves))]
    assert sum(made) == motions(plant).count("move_by") > 0
    assert set(made) <= {0, 1}
    assert "unknown" in statuses.values()
    assert all(times == 1 for times, status in zip(made, statuses.values(), strict=True) if status == "ok")


def test_a_crash_in_a_command_is_published_as_interrupted(plant):
    plant.run({"axis": AXIS}, bus={"timeout": "20s"})
    plant.wire.manners.append(manners.only(manners.lost_reply(), pdu=b"\x06\x00\x27"))
    plant.dashboard.publish("axis/cmd/move_by", {"distance": 10})
    until(lambda: motions(plant))
    plant.stop(signal.SIGKILL)
    plant.start()
    result = plant.dashboard.expect("axis/result")
    assert (result["command"], result["status"], result["error"]["code"]) == (
        "move_by",
        "unknown",
        "interrupted",
    )


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_a_jog_does_not_outlast_the_gateway_by_more_than_its_restart(plant, how):
    plant.run({"axis": AXIS})
    assert plant.dashboard.command("axis", "jog", speed=60, duration=600)["status"] == "ok"
    plant.stop(how)
    assert motions(plant) == (["jog"] if how == signal.SIGKILL else ["jog", "stop"])
    plant.start()
    plant.dashboard.values("axis", "position")
    assert motions(plant) == ["jog", "stop"]


@pytest.mark.parametrize("loss", ["cut", "freeze"])
def test_the_failsafe_runs_once_for_each_loss_of_the_broker_even_on_an_idle_link(plant, loss):
    plant.run({"axis": {**AXIS, "report": "on_change", "failsafe": FAILSAFE}})

    def events():
        return {body["id"] for body in plant.dashboard.bodies("axis/event") if body["type"] == "failsafe"}

    def lose_the_broker(times):
        getattr(plant.uplink, loss)()
        until(lambda: len(motions(plant)) == times)
        polls = len(plant.wire.log)
        until(lambda: len(plant.wire.log) > polls + 18)  # longer than `after`
        plant.uplink.restore()
        until(lambda: len(events()) == times)
        assert motions(plant) == ["stop"] * times

    lose_the_broker(1)
    lose_the_broker(2)


def test_a_clean_stop_answers_commands_runs_the_failsafe_and_says_goodbye_last(plant):
    plant.run({"axis": {**AXIS, "failsafe": {"after": "1h"}}}, bus={"baud": 1200})
    for id in range(30):
        plant.dashboard.publish("axis/cmd/move_speed", {"id": id, "value": id})
    plant.dashboard.expect("axis/result")
    assert plant.stop() == 0
    plant.dashboard.expect("status", lambda body: not body["online"])
    results = plant.dashboard.bodies("axis/result")
    assert sorted(result["id"] for result in results) == list(range(30))
    assert "shutting down" in str(results)
    assert motions(plant) == ["stop"]
    assert plant.dashboard.bodies("axis/event")[-1]["type"] == "failsafe"
    assert plant.dashboard.seen[-1].topic == "status"


def test_a_command_sent_while_the_gateway_is_away_does_not_run(plant):
    plant.run({"axis": AXIS})
    plant.uplink.cut()
    plant.dashboard.expect("status", lambda body: not body["online"])
    plant.dashboard.publish("axis/cmd/home", {})
    mark = plant.dashboard.mark()
    plant.uplink.restore()
    plant.dashboard.expect("status", lambda body: body["online"], mark)
    assert plant.dashboard.command("axis", "read", points=["speed"])["status"] == "ok"
    assert plant.wire.writes() == []


@pytest.mark.parametrize(("polls_frozen", "deadline_s"), [(15, 0.5), (80, None)])
def test_a_command_held_up_in_a_frozen_link_expires_with_or_without_a_deadline(
    plant, polls_frozen, deadline_s
):
    plant.run({"axis": {**AXIS, "report": "on_change"}})
    plant.uplink.freeze()
    expires = deadline_s and (datetime.now(UTC) + timedelta(seconds=deadline_s)).isoformat()
    for _ in range(50):  # more than the broker sends at once
        plant.dashboard.publish("axis/cmd/home", {"expires": expires})
    polls = len(plant.wire.log)
    until(lambda: len(plant.wire.log) > polls + polls_frozen)
    plant.uplink.restore()
    until(lambda: len(plant.dashboard.bodies("axis/result")) == 50)
    assert {body.get("error", {}).get("code") for body in plant.dashboard.bodies("axis/result")} == {
        "expired"
    }
    assert plant.wire.writes() == []
    until(lambda: plant.dashboard.command("axis", "move_speed", value=1)["status"] == "ok")


def test_a_command_that_waited_out_a_frozen_gateway_expires(plant):
    plant.run({"axis": {**AXIS, "report": "on_change"}})
    plant.process.send_signal(signal.SIGSTOP)
    plant.dashboard.publish("axis/cmd/home", {})
    time.sleep(7)  # the delay is what is under test
    plant.process.send_signal(signal.SIGCONT)
    assert plant.dashboard.expect("axis/result")["error"]["code"] == "expired"
    assert plant.wire.writes() == []


def test_each_command_has_one_audit_line(plant):
    plant.run({"axis": AXIS})
    plant.dashboard.command("axis", "move_speed", id="a", value=60)
    plant.dashboard.command("axis", "nothing", id="b")
    done, refused = until(lambda: len(lines := plant.log("command")) == 2 and lines)
    assert done.items() >= {"source": "mqtt", "id": "a", "args": '{"value": 60}', "status": "ok"}.items()
    assert done["frames"] == ["01 06 00 23 00 3c 78 11"]
    assert (refused["id"], refused["code"], refused["frames"]) == ("b", "unknown_command", [])
