"""Requests and replies to and from bytes. Nothing here does I/O or reads a clock."""
