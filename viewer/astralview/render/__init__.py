"""Scene in, pixels out."""
