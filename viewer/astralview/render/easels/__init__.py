"""Drawing solids: pexels, strokes, terrain, cells and clusters."""
