"""The page and the read-only API, for `serve` and the `web` node."""
