"""Ports, one transaction with its timing, and the arbiter that decides who has the wire next."""
