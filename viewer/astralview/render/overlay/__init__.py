"""Everything drawn that is not data."""
