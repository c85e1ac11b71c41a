"""Whatever the disk does to the stores, everything that reads them carries on."""

import random
import shutil
import time

import pytest

from gateway.device.events import FaultMemory, Reading
from gateway.device.reporter import Past
from gateway.mqtt import payloads
from gateway.mqtt.outbox import Outbox
from gateway.mqtt.topics import Topics
from gateway.mqtt.uplink import Uplink
from gateway.store.spool import Spool
from tests.device.motor import MOTOR, STOP
from tests.device.rig import Rig, setup_of
from tests.profile.making import profile_from

SETUP = setup_of(profile_from(MOTOR + "faults: [{when: lamp, code: LAMP}]"))


def open_uplink(folder):
    outbox = Outbox(Spool(folder / "outbox.db", 10**6), 1e9)
    return Uplink(Topics("p"), outbox, "run", lambda ask: None), outbox


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stores")
    rig, (uplink, outbox) = Rig(folder, SETUP), open_uplink(folder)
    rig.command("lamp", id="lamp", value=True)
    for id in range(20):
        rig.command("pulse", id=id, value=1)
    rig.run(20).send("jog", id="unfinished", duration=9)
    rig.desk.work()
    for event in rig.events:
        uplink.handle(event)
    assert {FaultMemory, Reading} <= {type(event) for event in rig.events}
    uplink.record_retained()
    outbox.close(1)
    rig.journal.close()
    return folder


@pytest.mark.parametrize("seed", range(40))
def test_random_damage_stops_neither_polling_nor_a_stop(stores, tmp_path, seed):
    chance = random.Random(seed)
    shutil.copytree(stores, tmp_path, dirs_exist_ok=True)
    for path in sorted(tmp_path.glob("*.db")):
        data = bytearray(path.read_bytes())
        used = [index for index, byte in enumerate(data) if byte]
        for index in chance.sample(used, chance.choice([1, 5, 40])):
            data[index] = chance.randrange(256)
        path.write_bytes(data)

    uplink, outbox = open_uplink(tmp_path)
    rig = Rig(tmp_path, SETUP)
    rig.pasts["d"] = Past(fault_memory=uplink.fault_memory("d"))
    rig.crash()
    for id in (*range(20), "unfinished"):
        rig.command("pulse", id=id, value=1)
    assert (rig.command("stop").status, rig.writes()[-1]) == ("ok", STOP)
    for event in rig.events:
        uplink.handle(event)
    uplink.record_retained()
    sent = []
    for _ in range(3):
        outbox.keep()
        while message := uplink.take(time.monotonic(), True):
            uplink.settled(message, None)
            sent.append(message.payload)
    assert payloads.encode(payloads.telemetry(rig.readings()[-1], "run")) in sent
