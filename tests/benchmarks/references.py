"""What the gateway is measured against. Run as: references.py bare|pymodbus PORT BAUD BROKER_PORT"""

import json
import os
import select
import socket
import sys
import time

import serial

from gateway.modbus import pdu, rtu
from gateway.modbus.line import Line

SLAVES = range(1, 9)
REGISTERS = [*range(10), *range(14, 24)]
TIMEOUT_S = 0.5


def bare(port, baud, _broker_port):
    """Only writes, reads and keeps the silence: the best that this machine allows."""
    opened = serial.Serial(port, baud)
    descriptor = opened.fileno()
    request = pdu.read(pdu.Table.HOLDING, 0, 24)
    frames, silence_s = [rtu.seal(slave, request.pdu) for slave in SLAVES], Line(baud).silence_s
    while True:
        for frame in frames:
            os.write(descriptor, frame)
            missing = rtu.OVERHEAD + request.reply_size
            while missing > 0 and select.select([descriptor], [], [], TIMEOUT_S)[0]:
                missing -= len(os.read(descriptor, 256))
            time.sleep(silence_s)


def pymodbus(port, baud, broker_port):
    """The loop that a user would write: one merged read a slave, no retries, publishing on paho's thread."""
    import paho.mqtt.client as paho
    from pymodbus.client import ModbusSerialClient
    from pymodbus.exceptions import ModbusException

    mqtt = paho.Client(paho.CallbackAPIVersion.VERSION2)
    mqtt.connect("127.0.0.1", broker_port)
    mqtt.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    mqtt.loop_start()
    client = ModbusSerialClient(port, baudrate=baud, timeout=TIMEOUT_S, retries=0)
    client.connect()
    while True:
        for slave in SLAVES:
            try:
                reply = client.read_holding_registers(0, count=24, device_id=slave)
            except ModbusException:
                continue
            if not reply.isError():
                body = {"ts": time.time(), "values": {f"r{n}": reply.registers[n] for n in REGISTERS}}
                mqtt.publish(f"drivegate/test/d{slave}/telemetry", json.dumps(body), qos=1)


if __name__ == "__main__":
    {"bare": bare, "pymodbus": pymodbus}[sys.argv[1]](sys.argv[2], int(sys.argv[3]), int(sys.argv[4]))
