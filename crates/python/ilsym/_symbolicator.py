"""The symbolicator, with what Python programs expect of it: pickling and forking."""

import json
import logging
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, AnyStr

from . import _native
from ._native import Error, Symbolicated
from ._settings import Settings

PathOrUrl = str | os.PathLike[str]

# A forked child must neither use nor free its parent's native symbolicators, because other threads
# of the parent may have held their locks.
_inherited: list[_native.Symbolicator] = []


class Symbolicator:
    """Gives frames their files and lines. Make one, and share it among threads.

    `store` is a folder or a bucket's URL that `ilsym convert` has filled. `symbols` lists folders
    of PDBs, packages and symbol servers, whose PDBs are converted when a frame needs them.
    `remote_store` is the URL of a store that is only read. `timeout` is the seconds that a download
    may take, and `max_open_caches` is how many caches stay open.

    Credentials come from the environment, as for the command. A pickle holds only these settings,
    without the login or the query of any URL.
    """

    def __init__(
        self,
        store: PathOrUrl | None = None,
        symbols: PathOrUrl | Iterable[PathOrUrl] = (),
        *,
        remote_store: str | None = None,
        timeout: float = 60,
        max_open_caches: int = 512,
    ) -> None:
        if timeout < 0 or max_open_caches < 0:
            raise Error("timeout and max_open_caches must not be negative")
        entries = [symbols] if isinstance(symbols, str | os.PathLike) else symbols
        self.__setstate__(
            Settings(
                store=None if store is None else _absolute(store),
                symbols=tuple(map(_symbols_entry, entries)),
                remote_store=remote_store,
                timeout=timeout,
                max_open_caches=max_open_caches,
            )
        )

    def symbolicate(
        self,
        log: AnyStr,
        release: str | None = None,
        any_release: bool = False,
        infer: bool = False,
    ) -> Symbolicated[AnyStr]:
        """Adds a location to each frame of a log that has one.

        `release` names the release that wrote the log. `any_release` tries all of the store's
        releases instead, and gives a line only if they agree on it. Traces with build ids need
        neither. `infer` also works out the lines of frames that have no IL offset.
        """
        return self.symbolicate_many([log], release, any_release, infer)[0]

    def symbolicate_many(
        self,
        logs: Iterable[AnyStr],
        release: str | None = None,
        any_release: bool = False,
        infer: bool = False,
    ) -> list[Symbolicated[AnyStr]]:
        """Returns what `symbolicate` would for each log, in much less time."""
        if isinstance(logs, str | bytes):
            raise TypeError("symbolicate_many takes a list of logs; for one log, use symbolicate")
        if release is not None and any_release:
            raise Error("release and any_release exclude each other")
        return self._of_this_process().symbolicate_many(logs, release, any_release, infer)

    def symbolicate_event(
        self, event: dict[str, Any], *, context_lines: int | None = None
    ) -> dict[str, Any]:
        """Returns a copy of a Sentry event, with locations in its .NET frames.

        `context_lines` is the number of source lines to add before and after each frame's line.
        """
        try:
            text = json.dumps(event, allow_nan=False, separators=(",", ":"))
        except (TypeError, ValueError) as cause:
            raise Error(f"the event is not JSON: {cause}") from cause
        text = self._of_this_process().symbolicate_event(text, context_lines)
        symbolicated: dict[str, Any] = json.loads(text)
        return symbolicated

    def _of_this_process(self) -> _native.Symbolicator:
        if self._process != os.getpid():
            _inherited.append(self._native)
            self.__setstate__(self._settings)
        return self._native

    def __copy__(self) -> "Symbolicator":
        """Returns this symbolicator, since it is immutable and a copy would lose its secrets."""
        return self

    def __deepcopy__(self, _: object) -> "Symbolicator":
        return self

    def __getstate__(self) -> Settings:
        public = self._settings.without_secrets()
        if public != self._settings:
            logging.getLogger("ilsym").warning(
                "a URL's login or query is left out of the pickle; "
                "give the other process its credentials in its environment"
            )
        return public

    def __setstate__(self, settings: Settings) -> None:
        self._settings = settings
        self._native = _native.Symbolicator(settings)
        self._process = os.getpid()


def _absolute(location: PathOrUrl) -> str | Path:
    """A path is made absolute, so that it means the same after a change of folder or of process."""
    is_url = isinstance(location, str) and "://" in location
    return str(location) if is_url else Path(location).absolute()


def _symbols_entry(entry: PathOrUrl) -> str | Path:
    if isinstance(entry, str) and (entry in ("nuget", "microsoft") or not os.path.exists(entry)):
        return entry
    return Path(entry).absolute()
