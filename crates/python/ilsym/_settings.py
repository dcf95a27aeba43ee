"""A symbolicator's settings, which are all that a pickle of it holds."""

import dataclasses
import re
from pathlib import Path


@dataclasses.dataclass(frozen=True)
class Settings:
    store: str | Path | None
    symbols: tuple[str | Path, ...]
    remote_store: str | None
    timeout: float
    max_open_caches: int

    def without_secrets(self) -> "Settings":
        """Removes the login and the query from each URL. A query may be a signature."""

        def public(location: str | Path) -> str | Path:
            return _public_urls(location) if isinstance(location, str) else location

        return dataclasses.replace(
            self,
            store=self.store and public(self.store),
            symbols=tuple(map(public, self.symbols)),
            remote_store=self.remote_store and _public_urls(self.remote_store),
        )


def _public_urls(text: str) -> str:
    # In a list such as `srv*cache*https://host;folder`, a URL ends at the next separator.
    is_one_url = re.match(r"\s*\w+://", text) and text.count("://") == 1
    query = r"\?.*" if is_one_url else r"\?[^*;]*"
    return re.sub(rf"://(?:[^/?]*@)?([^?*;]*)(?:{query})?", r"://\1", text)
