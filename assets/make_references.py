"""Draws the pictures that `astralview doctor --full` compares with."""

from PIL import Image

from astralview.cli import full_check
from astralview.scene import kinds

if __name__ == "__main__":
    for kind in kinds.names():
        drawn = full_check.reference_scene(kind, "cpu").render(full_check.REFERENCE_SIZE, plain=True)
        Image.fromarray(drawn).save(full_check.REFERENCES / f"{kind}.png", optimize=True)
