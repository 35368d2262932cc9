"""Saves a run now and then, and lives through a disk that fails."""

import math
import os
import time

from mpicpd.errors import InputError, log
from mpicpd.state.records import Record
from mpicpd.store.runfile import RunFile, TakenOver


class Checkpoints:
    def __init__(self, file: RunFile, every: float, named: bool) -> None:
        """`named` says that the user chose the file, so that no other will do."""
        self.file, self._every, self._named = file, every, named
        self._due = time.monotonic() + every
        self._failing = False
        self.moved = False
        self.seconds = 0.0

    def is_due(self, urgent: bool = False) -> bool:
        return time.monotonic() >= self._due or (urgent and not self._failing)

    def _write(self, record: Record) -> None:
        try:
            self.file.save(record)
        except TakenOver:
            if self._named:
                raise
            self.file.release()
            self.file, self.moved = RunFile(f"{self.file.name[:-3]}-{os.urandom(3).hex()}.h5"), True
            self.file.save(record)

    def save(self, record: Record) -> bool:
        """Says whether it worked. Raises TakenOver if it never will."""
        known, start = self.file if self.file.is_familiar() else None, time.monotonic()
        try:
            self._write(record)
        except (OSError, InputError) as error:
            if not self._failing:
                cause = getattr(error, "strerror", None) or error
                log.warning(f"can't save {self.file.name} ({cause}); will keep trying")
            self._failing = True
        else:
            if self._failing or (self.file is not known and not self._named):
                log.warning(f"saving progress in {self.file.name}")
            self._failing = False
        self.seconds += time.monotonic() - start
        # However short the interval, leave at least half of the time for work.
        wait = min(self._every, 10 if self._failing else math.inf)
        self._due = time.monotonic() + max(wait, time.monotonic() - start)
        return not self._failing
