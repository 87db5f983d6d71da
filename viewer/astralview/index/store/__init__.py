"""The on-disk store: its format, building it, and the cache of built ones. docs/formats.md has the layout."""
