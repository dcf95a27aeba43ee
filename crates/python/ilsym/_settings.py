"""A symbolicator's settings, which are all that a pickle of it holds."""

import dataclasses
from pathlib import Path

from ._native import public_sources, public_url


@dataclasses.dataclass(frozen=True)
class Settings:
    store: str | Path | None
    symbols: tuple[str | Path, ...]
    remote_store: str | None
    timeout: float
    max_open_caches: int

    def without_secrets(self) -> "Settings":
        """Removes the login and the query from each URL. A query may be a signature."""
        symbols: list[str | Path] = []
        for entry in self.symbols:
            is_private = isinstance(entry, str) and _may_have_secret(entry)
            symbols += public_sources(str(entry)) if is_private else [entry]
        remote_store = self.remote_store
        if remote_store and _may_have_secret(remote_store):
            remote_store = public_url(remote_store)
        return dataclasses.replace(self, symbols=tuple(symbols), remote_store=remote_store)


def _may_have_secret(text: str) -> bool:
    return "://" in text and ("@" in text or "?" in text)
