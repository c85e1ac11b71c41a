"""Simulated slaves that run from the same profiles, on a line that takes real wire time."""
