"""The run file on disk. It is only ever replaced whole, so a kill leaves the old one or the new.

Beside RUN.h5 are RUN.h5.prev, the checkpoint before it; RUN.h5.lock while a job runs; and, until
the run is complete, RUN.h5.parts/ for the rows of large tables.
"""

import contextlib
import os
import re
import shutil
from collections.abc import Iterator

from mpicpd.errors import InputError, RunError, log, printable
from mpicpd.store import image
from mpicpd.store.lock import Lock, is_beating
from mpicpd.store.record import Record, Rows, Table, join

SEAL_BYTES = 1 << 20


def _tables(record: Record) -> Iterator[Table]:
    for value in record.values():
        if isinstance(value, Table):
            yield value
        elif isinstance(value, dict):
            yield from _tables(value)


def _remove(path: str) -> None:
    with contextlib.suppress(OSError):
        os.unlink(path)


def _sync_folder(path: str) -> None:
    with contextlib.suppress(OSError):
        descriptor = os.open(os.path.dirname(path), os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def write_atomically(path: str, content: bytes | memoryview, keep: str | None = None) -> None:
    """`keep` names a place for the file that is replaced."""
    draft = f"{path}.tmp"
    try:
        with open(draft, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if keep and os.path.exists(path):
            _remove(keep)
            try:
                os.link(path, keep)
            except OSError:
                shutil.copyfile(path, keep)
        os.replace(draft, path)
    finally:
        _remove(draft)
    _sync_folder(path)


class RunFile:
    def __init__(self, path: "str | os.PathLike[str]") -> None:
        self.name = printable(os.fspath(path))
        self.path = os.path.realpath(path)
        self._previous, self._parts = f"{self.path}.prev", f"{self.path}.parts"
        self._lock: Lock | None = None
        self._damaged = False

    @contextlib.contextmanager
    def _naming(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"{self.name}: {error.strerror or error}") from None
        except InputError as error:
            raise type(error)(f"{self.name}: {error}") from None

    def exists(self) -> bool:
        return os.path.exists(self.path)

    def in_use(self) -> bool:
        return is_beating(f"{self.path}.lock")

    def _part(self, name: str) -> Rows:
        path = os.path.join(self._parts, name)
        if not re.fullmatch(r"[0-9a-f]+\.h5", name) or not os.path.exists(path):
            raise image.Damaged(f"rows are missing from {self.name}.parts, which must go with it")
        rows: Rows = self._load(path)["rows"]
        return rows

    def _load(self, path: str) -> Record:
        if os.path.exists(path) and not os.path.isfile(path):
            raise InputError("it is not a regular file")
        with open(path, "rb") as file:
            head = file.read(len(image.MAGIC))
            if not head.strip(b"\0") and os.path.exists(self._previous):
                raise image.Damaged("it is damaged: its start is missing")
            if not head or not image.is_ours(head):
                raise InputError(f"it is {'not a run file of mpicpd' if head else 'empty'}")
            file.seek(0)
            return image.decode(file.read(), self._part)

    def read(self, fall_back: bool = True) -> Record:
        with self._naming():
            try:
                # A job that finishes meanwhile takes its parts away, so look twice.
                if os.path.isdir(self._parts):
                    with contextlib.suppress(image.Damaged):
                        return self._load(self.path)
                return self._load(self.path)
            except image.Damaged as damage:
                record = None
                if fall_back:
                    with contextlib.suppress(InputError, OSError):
                        record = self._load(self._previous)
                if record is None:
                    raise
                if not self._damaged:
                    log.warning(f"{self.name}: {damage}; using the previous checkpoint")
                self._damaged = True
                return record

    def claim(self) -> None:
        """Lock the file, which also shows that its folder can be written."""
        with self._naming():
            try:
                self._lock = self._lock or Lock(f"{self.path}.lock")
            except OSError as error:
                raise InputError(
                    f"can't be written ({error.strerror}); choose another --out"
                ) from None

    def release(self) -> None:
        if self._lock:
            self._lock.release()
            self._lock = None

    def _seal(self, table: Table) -> None:
        rows = join(table.fresh)
        table.fresh = [rows] if rows else []
        if sum(column.nbytes for column in rows.values()) > SEAL_BYTES:
            content = image.encode({"rows": rows}, compress=False)
            name = f"{image.digest_of(content)[:24]}.h5"
            with contextlib.suppress(FileExistsError):
                os.mkdir(self._parts)
            write_atomically(os.path.join(self._parts, name), content)
            table.sealed[name], table.fresh = rows, []

    def save(self, record: Record) -> None:
        """Raises OSError if the disk fails, and the last good file then stays."""
        if self._lock and self._lock.lost():
            raise RunError(f"{self.name}: another job has taken it over, so this one ends")
        for table in _tables(record):
            if record["complete"]:
                table.fresh, table.sealed = [table.rows()], {}
            else:
                self._seal(table)
        if self._damaged:
            shutil.copyfile(self.path, f"{self.path}.damaged")
        elif not self.exists():
            _remove(self._previous)
        write_atomically(self.path, image.encode(record), None if self._damaged else self._previous)
        self._damaged = False
        if record["complete"] and os.path.isdir(self._parts):
            _remove(self._previous)
            for name in os.listdir(self._parts):
                if re.fullmatch(r"[0-9a-f]{24}\.h5(\.tmp)?", name):
                    _remove(os.path.join(self._parts, name))
            with contextlib.suppress(OSError):
                os.rmdir(self._parts)
