"""A SQLite file that may be on a full, read-only or damaged disk, and must never take the gateway with it."""

import sqlite3
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import structlog

_REOPEN_EVERY_S = 2.0
# SQLite quotes a damaged schema in its message, and Python then fails to decode that.
_FAILURES = (sqlite3.Error, UnicodeDecodeError)
_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
_SIDE_FILES = ("", "-wal", "-shm", "-journal")
_VERSION_IN_HEADER = slice(60, 64)

log = structlog.get_logger()


class StoreError(OSError):
    """The store cannot be used just now. The message gives the cause and the remedy."""


class Database:
    """`migrations[n]` takes format `n` to `n + 1`, so their number is the format version.

    One thread at a time may use it.
    """

    def __init__(
        self, path: Path, migrations: Sequence[str], prepare: Callable[[sqlite3.Connection], None]
    ) -> None:
        self.path = path
        self.problem: str | None = None
        self._migrations, self._prepare = migrations, prepare
        self._connection: sqlite3.Connection | None = None
        self._reopen_at = 0.0

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """Raises `StoreError`."""
        connection = self._connection or self._open()
        try:
            yield connection
        except sqlite3.IntegrityError as error:
            raise StoreError(str(error)) from None
        except _FAILURES as error:
            raise self._fail(error) from None

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        """One transaction. Raises `StoreError`."""
        with self.reading() as connection:
            connection.execute("BEGIN IMMEDIATE")
            with connection:
                yield connection
        if self.problem:
            self.problem = None
            log.info("store works again", file=str(self.path))

    def close(self) -> None:
        if self._connection:
            with suppress(sqlite3.Error):
                self._connection.close()
            self._connection = None

    def _open(self, may_start_anew: bool = True) -> sqlite3.Connection:
        if time.monotonic() < self._reopen_at:
            raise StoreError(self.problem)
        try:
            self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Asked before SQLite sees the file, since merely opening it may rewrite it.
            self._refuse_newer(self._version_in_header())
            connection = self._connection = sqlite3.connect(
                self.path, timeout=0.5, isolation_level=None, check_same_thread=False
            )
            connection.text_factory = lambda data: data.decode(errors="replace")
            connection.execute("PRAGMA cache_size = -256")
            (version,) = connection.execute("PRAGMA user_version").fetchone()
            self._refuse_newer(version)
            if version == 0:
                connection.execute("PRAGMA auto_vacuum = INCREMENTAL")
            for done, script in enumerate(self._migrations[version:], version + 1):
                connection.executescript(f"BEGIN; {script}; PRAGMA user_version = {done}; COMMIT")
            self._prepare(connection)
        except (*_FAILURES, OSError) as error:
            failure = self._fail(error)
            if may_start_anew and not self._reopen_at:
                return self._open(may_start_anew=False)
            raise failure from None
        return connection

    def _version_in_header(self) -> int:
        with suppress(FileNotFoundError), self.path.open("rb") as file:
            if (header := file.read(100)).startswith(b"SQLite format 3\0"):
                return int.from_bytes(header[_VERSION_IN_HEADER])
        return 0

    def _refuse_newer(self, version: int) -> None:
        if version > len(self._migrations):
            raise StoreError(
                f"{self.path} has format {version}, from a newer drivegate, and this one knows up to "
                f"{len(self._migrations)}; it is left untouched. Upgrade drivegate, or move the file away"
            )

    def _fail(self, error: Exception) -> StoreError:
        self.close()
        self._reopen_at = time.monotonic() + _REOPEN_EVERY_S
        if isinstance(error, StoreError):
            problem = str(error)
        elif _is_damage(error) and (kept := self._set_aside()):
            self._reopen_at = 0
            log.error(
                "store was damaged, and starts anew",
                file=str(self.path),
                kept_as=str(kept),
                reason=str(error),
            )
            return StoreError(f"{self.path} was damaged, and is kept as {kept.name}; try again")
        else:
            cause = getattr(error, "strerror", None) or error
            problem = f"{self.path} cannot be written ({cause}); check the disk's free space and permissions"
        if self.problem is None:
            log.error("store is not usable", reason=problem)
        self.problem = problem
        return StoreError(problem)

    def _set_aside(self) -> Path | None:
        stamp = time.strftime("%Y%m%dT%H%M%S", time.gmtime())
        candidates = (self.path.with_name(f"{self.path.name}.corrupt-{stamp}-{n}") for n in range(1, 1000))
        kept = next((candidate for candidate in candidates if not candidate.exists()), None)
        try:
            for suffix in _SIDE_FILES if kept else ():
                with suppress(FileNotFoundError):
                    Path(f"{self.path}{suffix}").rename(f"{kept}{suffix}")
        except OSError:
            return None
        return kept


def _is_damage(error: Exception) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    # A plain SQLITE_ERROR from our own statements means that the tables are not the ones we made.
    return code in _DAMAGED or code == sqlite3.SQLITE_ERROR or isinstance(error, UnicodeDecodeError)
