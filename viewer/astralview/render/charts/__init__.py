"""Charts, each brushing and brushed. They draw with a pen, so the same ones serve the window and images."""
