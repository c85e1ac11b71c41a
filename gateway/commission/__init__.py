"""What an integrator does at the cabinet: find slaves, read them, and send them commands."""


class CommissionError(Exception):
    """The job cannot be done. The message gives the cause and the remedy."""
