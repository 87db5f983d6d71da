"""Handwritten digits, laid out by the similarity of their 64 pixels: python digits.py digits.csv.gz

The table is E. Alpaydin's, from the UCI Machine Learning Repository, as scikit-learn ships it. Its last column is the
digit, which colours the picture but takes no part in the layout.
"""

import sys

from PIL import Image

import astralview

pixels = [f"column_{at}" for at in range(1, 65)]
scene = astralview.Scene(sys.argv[1], layout=True, columns=pixels, scale="none", point_size=8)
scene.save("digits.json")  # `astralview digits.json --pace 30` shows it settling
Image.fromarray(scene.render()).save("digits.png")
