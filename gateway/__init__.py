"""drivegate: a Modbus RTU to MQTT gateway that understands drives."""

__version__ = "1.0.0"
