from gateway.modbus.pdu import Table
from tests.support.plant import drivegate

ROWS = [
    ["Example inverter: Modbus registers"],
    [],
    ["Address", "Register Name", "Type", "Units", "Gain", "R/W", "Function", "Range", "Remarks"],
    [30001, "母线电压", "U16", "V ", 10, "R", 4],
    [30002, "Temperature", "int", "°C", 10, "R", 4],
    [30003, "Energy", "UINT32", "kWh", 100, "R", 4],
    [30005, "Reserved"],
    [30006, "Power factor", "float", None, 1, "R", 4],
    [40011, "Mode", "U16", None, 1, "R", 3, None, "0: idle\n1: run"],
    [40012, "Setpoint", "U16", "Hz", 100, "R/W", "03/06", "0.00~50.00"],
    [10001, "Door open", "BOOL", None, None, "R", 2],
]


def test_from_a_spreadsheet_to_values_read_off_a_slave(plant, workbook):
    file = plant.folder / "inverter.xlsx"
    file.write_bytes(workbook({"Registers": ROWS}))
    asked = drivegate("import", file)
    assert (asked.returncode, asked.stdout) == (2, "")
    assert "--scale divide" in asked.stderr
    imported = drivegate("import", file, "--scale", "divide", "--order", "CDAB")
    assert "Registers, row 7: reserved" in imported.stderr
    (plant.folder / "inverter.yaml").write_text(imported.stdout, encoding="utf-8")

    plant.configure({"inverter": {"address": 1, "profile": "inverter.yaml", "allow": "all"}})
    plant.simulate()
    # Raw words at wire addresses, so that the imported profile has no say in what the slave holds.
    slave = plant.slaves["inverter"]
    slave.set_registers(0, [5403, 0xFFC9, 0x86A1, 0x0001], Table.INPUT)
    slave.set_registers(5, [0x0000, 0x3F40], Table.INPUT)
    slave.set_registers(10, [1, 4950])
    slave.set_registers(0, [1], Table.DISCRETE)
    plant.start()

    assert plant.dashboard.values("inverter") == {
        "bus_voltage": 540.3,
        "temperature": -5.5,
        "energy": 1000.01,
        "power_factor": 0.75,
        "mode": "run",
        "setpoint": 49.5,
        "door_open": True,
    }
    assert plant.dashboard.command("inverter", "setpoint", value=35.5)["status"] == "ok"
    assert plant.dashboard.command("inverter", "setpoint", value=60)["error"]["code"] == "out_of_range"
    assert plant.dashboard.command("inverter", "mode", value="idle")["status"] == "rejected"
    assert slave.get_registers(10, 2) == [1, 3550]
