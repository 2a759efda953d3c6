"""Results as JSON and back, in the format of docs/saved-results.md."""
