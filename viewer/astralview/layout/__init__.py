"""Layouts that put similar rows near each other, after HIVE. Needs no OpenGL. docs/layouts.md is its guide."""

from astralview.layout.chalmers import Chalmers
from astralview.layout.component import Component
from astralview.layout.cookbook import lay_out, recipe
from astralview.layout.interpolation import Interpolate
from astralview.layout.nearest import NearestNeighbours
from astralview.layout.neighbours import NeighbourSprings
from astralview.layout.pipeline import Pipeline
from astralview.layout.ports import Port
from astralview.layout.projections import NeuralPCA, RandomMapping, SelfOrganisingMap
from astralview.layout.reductions import KMeans, Numeric, Sample
from astralview.layout.rules import Thresholds
from astralview.layout.sources import Table, View, stress
from astralview.layout.space import Layout, Vectors
from astralview.layout.springs import FullSprings, Springs

__all__ = [
    "Chalmers",
    "Component",
    "FullSprings",
    "Interpolate",
    "KMeans",
    "Layout",
    "NearestNeighbours",
    "NeighbourSprings",
    "NeuralPCA",
    "Numeric",
    "Pipeline",
    "Port",
    "RandomMapping",
    "Sample",
    "SelfOrganisingMap",
    "Springs",
    "Table",
    "Thresholds",
    "Vectors",
    "View",
    "lay_out",
    "recipe",
    "stress",
]
