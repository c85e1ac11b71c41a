"""Finds the files that hold passwords, tokens and keys."""

import os
from pathlib import Path

from gateway.files.problems import KeyPath, Report


def secret_file(written: str | None, folder: Path, report: Report, where: KeyPath) -> Path | None:
    """A systemd credential of the same name comes first, so the file itself can be for root alone."""
    if written is None:
        return None
    path = (folder / written).absolute()
    credentials = os.environ.get("CREDENTIALS_DIRECTORY")
    for candidate in ([Path(credentials) / path.name] if credentials else []) + [path]:
        try:
            candidate.open("rb").close()
        except PermissionError:
            report.warn(
                where, f"{candidate} cannot be read by this user; the gateway's own user must be able to"
            )
        except (OSError, ValueError):
            continue
        return candidate
    report.error(where, f"there is no file {path}; check the path")
    return None
