"""Results to JSON, in the format of docs/saved-results.md. `depthcp._loading` reads them back."""

from depthcp._storage.write import to_json

__all__ = ["to_json"]
