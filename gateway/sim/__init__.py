"""Slaves that run from the same profiles as the gateway, and a virtual line to put them on."""
