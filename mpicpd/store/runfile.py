"""The run file on disk. It is only ever replaced whole, so a kill leaves the old one or the new.

Beside RUN.h5 are RUN.h5.prev, the checkpoint before it; RUN.h5.lock while a job runs; and, until
the run is complete, RUN.h5.parts/ for long lists of rows. CPDs that outgrew the memory stay there.

A job may be paused at any point and then go on as if it still held the lock. So it writes its
draft, checks that the file is the one that it read or wrote last, and only then renames. An heir
deletes all drafts before it reads, so a job paused after its check has nothing left to rename.
"""

import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mpicpd.errors import InputError, RunError, log, printable
from mpicpd.state.records import Record, listed_in
from mpicpd.store import files, image, schema
from mpicpd.store.lock import Lock, is_beating
from mpicpd.store.reader import Reader

SEAL_BYTES = 1 << 20


class TakenOver(RunError):
    """The file is no longer this job's to replace."""


class RunFile:
    def __init__(self, path: "str | os.PathLike[str]") -> None:
        self.given = os.fspath(path)
        self.name = printable(self.given)
        self.path = os.path.realpath(path)
        self._previous, self._parts = f"{self.path}.prev", f"{self.path}.parts"
        self._lock: Lock | None = None
        self._damaged = False
        self._chunks: image.Chunks = {}
        self._header: bytes | None = None  # of the file as it was last read or written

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

    def is_familiar(self) -> bool:
        """Whether it has been read or written through this object."""
        return self._header is not None

    @property
    def header(self) -> bytes:
        """Has the checksum of what was last read or written."""
        return self._header or b""

    def in_use(self) -> bool:
        return is_beating(f"{self.path}.lock")

    def _part(self, name: str) -> image.Group:
        path = os.path.join(self._parts, name)
        if not re.fullmatch(r"[0-9a-f]{24}\.h5", name) or not os.path.isfile(path):
            raise image.Damaged(f"rows are missing from {self.name}.parts, which must go with it")
        content = Path(path).read_bytes()
        if not image.digest_of(content).startswith(name[:24]):
            raise image.Damaged(f"{name} in {self.name}.parts is not the file that was written")
        return image.decode(content)

    def _load(self, path: str) -> Record:
        if os.path.exists(path) and not os.path.isfile(path):
            raise InputError("it is not a regular file")
        with open(path, "rb") as file:
            header = file.read(image.BLOCK)
            if path == self.path:
                self._header = header
            head = header[: len(image.MAGIC)]
            if not head.strip(b"\0") and os.path.exists(self._previous):
                raise image.Damaged("it is damaged: its start is missing")
            if not head or not image.is_ours(head):
                raise InputError(f"it is {'not a run file of mpicpd' if head else 'empty'}")
            file.seek(0)
            return schema.record_of(Reader(image.decode(file.read()), self._part))

    def read(self, fall_back: bool = True) -> Record:
        with self._naming():
            try:
                # A job that finishes meanwhile takes its parts away, so look twice.
                if os.path.isdir(self._parts):
                    with contextlib.suppress(image.Damaged, FileNotFoundError):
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
        if self._lock and not self._lock.is_gone():
            return
        self.release()
        with self._naming():
            try:
                self._lock = Lock(f"{self.path}.lock")
            except OSError as error:
                raise InputError(
                    f"can't be written ({error.strerror}); choose another --out"
                ) from None
        files.remove_drafts(self.path)

    def release(self) -> None:
        if self._lock:
            self._lock.release()
            self._lock = None

    def _require_ours(self) -> None:
        if self._lock and self._lock.lost():
            raise TakenOver(f"{self.name}: another job has taken it over")
        with contextlib.suppress(FileNotFoundError), open(self.path, "rb") as file:
            if file.read(image.BLOCK) != self._header:
                raise TakenOver(f"{self.name}: another job or program has written it meanwhile")

    def _seal(self, rows: image.Group) -> str | None:
        if sum(c.nbytes for c in rows.values() if isinstance(c, np.ndarray)) <= SEAL_BYTES:
            return None
        content = image.encode({"format_version": 1, "rows": rows}, None)
        name = f"{image.digest_of(content)[:24]}.h5"
        with contextlib.suppress(FileExistsError):
            os.mkdir(self._parts)
        files.write(os.path.join(self._parts, name), content, like=self.path)
        return name

    def _keep_old(self) -> None:
        if self._damaged and self.exists():
            files.write(f"{self.path}.damaged", Path(self.path).read_bytes(), like=self.path)
            return
        files.remove(self._previous)
        if self.exists():
            try:
                os.link(self.path, self._previous)
            except OSError:
                files.write(self._previous, Path(self.path).read_bytes(), like=self.path)

    def save(self, record: Record) -> None:
        """Raises TakenOver, or OSError or InputError if the disk fails. The old file then stays."""
        self._require_ours()
        self.claim()
        content = image.encode(schema.group_of(record, self._seal), self._chunks)
        with files.replacing(self.path, content, like=self.path):
            self._require_ours()
            self._keep_old()
        self._header, self._damaged = bytes(content[: image.BLOCK]), False
        needs_parts = (listed := listed_in(record)) and listed.parts
        if record.claim.complete and not needs_parts and os.path.isdir(self._parts):
            files.remove(self._previous)
            for name in os.listdir(self._parts):
                if re.fullmatch(r"[0-9a-f]{24}\.h5(.*\.tmp)?", name):
                    files.remove(os.path.join(self._parts, name))
            with contextlib.suppress(OSError):
                os.rmdir(self._parts)
