"""Reports as single HTML pages, with no script and nothing to fetch."""
