"""The output folder."""

import json
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from .errors import InputError
from .results import Arrays, Attachment, Maps, Rows
from .tables import Table
from .text import folder_name, json_line, plain

FORMAT_VERSION = 1
EVENTS, SUMMARY, REPORT = "events.jsonl", "summary.json", "report.html"
ARCHIVE_TABLE, ARCHIVE_MARK = "recordings.csv", ".cardiostream-archive"
RESERVED_NAMES = (EVENTS, SUMMARY, REPORT, "resolution.csv")


def refuse_earlier_results(path: Path) -> None:
    """Other files may share the folder; results of an earlier run, of one file or several, may not."""
    if path.exists() and not path.is_dir():
        raise InputError(f"{path} is a file; give --out a folder")
    if any(any(path.glob(pattern)) for pattern in (EVENTS, SUMMARY, REPORT, f"*/{EVENTS}")):
        raise InputError(f"{path} holds earlier results; give --out a new folder, or move them away")


def attachment_path(feed_folder: Path, name: str, number: int) -> Path:
    return feed_folder / f"{name}_{number:04}.npz"


class Trouble:
    """Swallows a failure to write, and remembers the first: a full disk must not stop the alerts."""

    reason: str | None = None

    def __enter__(self) -> None:
        pass

    def __exit__(self, _type: object, error: BaseException | None, _traceback: object) -> bool:
        if isinstance(error, OSError):
            self.reason = self.reason or f"cannot write the results ({error.strerror or error})"
        return isinstance(error, OSError)


class OutputFolder:
    def __init__(self, path: Path) -> None:
        refuse_earlier_results(path)
        self._path, self.trouble = path, Trouble()
        try:
            path.mkdir(parents=True, exist_ok=True)
            self._events = (path / EVENTS).open("x", encoding="utf-8", newline="")
        except OSError as error:
            raise InputError(f"cannot write in {path} ({error.strerror}); give another --out") from None
        self._taken: set[str] = set(RESERVED_NAMES)

    def add_feed(self, name: str) -> "FeedFolder":
        occupied = []
        with self.trouble:
            occupied = [entry.name for entry in self._path.iterdir() if _holds_results(entry)]
        folder = folder_name(name, [*self._taken, *occupied])
        self._taken.add(folder)
        return FeedFolder(self._path / folder, self.trouble)

    def write_event(self, event: Mapping[str, Any]) -> None:
        with self.trouble:
            self._events.write(json_line(event))
            self._events.flush()

    def write_summary(self, summary: Mapping[str, Any]) -> None:
        text = json.dumps(plain({"format_version": FORMAT_VERSION, **summary}), indent=2) + "\n"
        with self.trouble:
            _replace(self._path / SUMMARY, lambda file: file.write(text.encode()))

    def close(self) -> None:
        with self.trouble:
            self._events.close()


class FeedFolder:
    def __init__(self, path: Path, trouble: Trouble) -> None:
        self.path, self._trouble = path, trouble
        with trouble:
            path.mkdir(exist_ok=True)
        self._tables: dict[str, Table] = {}
        self._maps: dict[str, Any] = {}
        self._unsaved: dict[str, Mapping[str, Any]] = {}

    def append(self, rows: Rows) -> None:
        if self._trouble.reason:
            return  # Tables end where writing failed, rather than go on after a hole.
        with self._trouble:
            if rows.table not in self._tables:
                self._tables[rows.table] = Table(self.path / f"{rows.table}.csv", list(rows.columns))
            self._tables[rows.table].append(rows)

    def keep(self, new: Maps | Arrays) -> None:
        if isinstance(new, Arrays):
            self._unsaved[new.name] = new.arrays
            return
        # After a change of frame size, maps of the old size would no longer line up with the new ones.
        shapes = {values.shape for values in new.maps.values()}
        self._maps = {name: old for name, old in self._maps.items() if old.shape in shapes} | dict(new.maps)
        self._unsaved["maps"] = self._maps

    def attach(self, attachment: Attachment) -> None:
        path = attachment_path(self.path, attachment.name, attachment.number)
        with self._trouble:
            _replace(path, partial(np.savez, **attachment.arrays))

    def flush(self) -> None:
        with self._trouble:
            for table in self._tables.values():
                table.flush()

    def save_maps(self) -> None:
        while self._unsaved:
            name, arrays = self._unsaved.popitem()
            with self._trouble:
                _replace(self.path / f"{name}.npz", partial(np.savez, **arrays))

    def close(self) -> None:
        self.save_maps()
        for table in self._tables.values():
            with self._trouble:
                table.close()


def _holds_results(entry: Path) -> bool:
    return not entry.is_dir() or any(entry.glob("*.csv")) or any(entry.glob("*.npz"))


def _replace(path: Path, write: Callable[[IO[bytes]], object]) -> None:
    """A reader sees the old file or the new one, never half of either."""
    draft = path.with_name(f".{path.name}.partial")
    try:
        with draft.open("wb") as file:
            write(file)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
