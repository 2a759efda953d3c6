"""Results as JSON. The format is described in docs/saved-results.md."""

from depthcp._storage.read import from_json
from depthcp._storage.write import to_json

__all__ = ["from_json", "to_json"]
