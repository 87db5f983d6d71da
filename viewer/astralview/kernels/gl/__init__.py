"""The `gl` back end's device, and OpenGL contexts."""
