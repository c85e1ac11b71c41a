"""Local outputs: the live page, metrics and the control socket."""
