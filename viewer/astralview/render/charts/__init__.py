"""Charts, each brushing and brushed. They draw with an overlay canvas, so the same ones serve the window and images."""
