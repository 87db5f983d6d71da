"""What is drawn round the data so that it can be recognised: the Earth's coasts, and the sky's constellations."""
