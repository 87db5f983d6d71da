"""Tours: their keys and paths, and the films made of them."""
