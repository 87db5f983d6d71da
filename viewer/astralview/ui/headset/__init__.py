"""The scene in a headset, through OpenXR. Only `runtime` and `actions` import it."""
