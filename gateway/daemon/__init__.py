"""Wires the parts together, and answers to signals and systemd."""
