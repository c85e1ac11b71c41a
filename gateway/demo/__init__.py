"""A simulated site with its own broker, to try the gateway without hardware."""
