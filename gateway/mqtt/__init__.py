"""The broker link, topics and payloads."""
