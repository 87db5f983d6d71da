"""Feeds that hold only the rows which a view needs, and read more in the background as it moves."""
