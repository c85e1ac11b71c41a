"""Keeps a second gateway out of a state folder that is in use."""

import fcntl
import os
from pathlib import Path

from gateway.bus.owner import describe_owner


class AlreadyRunningError(Exception):
    pass


def lock_state_dir(folder: Path) -> int | None:
    """The descriptor that holds the lock. A folder that cannot be made is for the store to complain of."""
    try:
        folder.mkdir(mode=0o750, parents=True, exist_ok=True)
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    except OSError:
        return None
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        raise AlreadyRunningError(
            f"{folder} is in use, locked by {describe_owner(str(folder))}: a gateway is running there already, "
            "and holds its ports. Stop it, or give this one its own gateway.id, state_dir and ports"
        ) from None
    except OSError:  # a file system without locks
        pass
    return descriptor
