"""Moving frames of a large starfield: the brightest stars as themselves, and the rest as the summed light of cells."""
