"""Data at a URL. Each object has a mirror in the cache: a local file that is filled in as its bytes are needed."""
