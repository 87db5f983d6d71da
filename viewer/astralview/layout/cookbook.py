"""Recipes: the pipeline for a table of a given size."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from astralview.errors import OptionError
from astralview.layout.chalmers import Chalmers
from astralview.layout.component import Component
from astralview.layout.interpolation import Interpolate
from astralview.layout.nearest import NearestNeighbours
from astralview.layout.neighbours import NeighbourSprings
from astralview.layout.pipeline import Pipeline, embeddings_of, encoding_of
from astralview.layout.projections import NeuralPCA, RandomMapping, SelfOrganisingMap
from astralview.layout.reductions import KMeans, Numeric, Sample
from astralview.layout.rules import Thresholds
from astralview.layout.sources import Table
from astralview.layout.springs import FullSprings, Springs
from astralview.support.text import suggestion
from astralview.support.types import Array

_SINGLE: dict[str, Any] = {
    "springs": Springs,
    "full": FullSprings,
    "chalmers": Chalmers,
    "pca": NeuralPCA,
    "som": SelfOrganisingMap,
    "random": RandomMapping,
}
METHODS = ("auto", "kmeans", "sample", *_SINGLE, "neighbours")
GRAPH, START = "graph", "start"
"""Components of the method `neighbours`. The second is the layout of distances that it starts from."""


def cook(pipeline: Pipeline, table: Table, method: str, dimensions: int) -> Pipeline:
    """Fill an empty pipeline that has its data. Its last component is called `layout`."""
    if method not in METHODS:
        raise OptionError(f"no layout method {method!r}; {suggestion(str(method), METHODS)}")
    if method == "neighbours" and not table.columns:  # the columns beside an embedding only describe it
        table = dataclasses.replace(table, columns=embeddings_of(pipeline))
    extent, seed = encoding_of(pipeline, table).extent, table.seed
    rows, columns = pipeline.thresholds.classify(extent.rows, extent.columns)
    final = Springs(dimensions=dimensions, seed=seed)

    def add(name: str, component: Component, *sources: str) -> str:
        pipeline.set(name, component)
        for source, port in zip(sources, component.inputs, strict=False):
            pipeline.connect(source, f"{name}.{port.name}")
        return name

    def numbers() -> str:
        return add("numbers", Numeric(), "table") if "category" in extent.variables else "table"

    data = add("table", table)
    if method == "auto":
        method = {"L": "full", "M": "kmeans", "H": "sample"}[rows]
        if (rows, columns) == ("H", "H"):
            data = add(
                "mapping", RandomMapping(dimensions=max(3, pipeline.thresholds.columns[1]), seed=seed), numbers()
            )
    if method in _SINGLE:
        add(
            "layout",
            _SINGLE[method](dimensions=dimensions, seed=seed),
            numbers() if method in ("pca", "som", "random") else data,
        )
        return pipeline
    if method == "neighbours":
        sample = add("sample", Sample(seed=seed), data)
        few = add("springs", FullSprings(dimensions=dimensions, steps=20, seed=seed), sample)
        start = add(START, Interpolate(seed=seed), data, few)
        add("layout", NeighbourSprings(dimensions=dimensions, seed=seed), add(GRAPH, NearestNeighbours(), data), start)
        pipeline.connect(f"{START}.done", f"{GRAPH}.go")  # so that there is something to look at while it is searched
        return pipeline
    coarse = numbers() if method == "kmeans" else data
    fewer = add(method, KMeans(seed=seed) if method == "kmeans" else Sample(seed=seed), coarse)
    first = add("springs", FullSprings(dimensions=dimensions, steps=60, seed=seed), fewer)
    add("layout", final, data, add("interpolate", Interpolate(seed=seed), coarse, first))
    return pipeline


def recipe(
    data: Any,
    *,
    dimensions: int = 3,
    columns: Sequence[str] | None = None,
    scale: str = "standard",
    method: str = "auto",
    seed: int = 0,
    thresholds: Thresholds | None = None,
    metric: str = "euclidean",
) -> Pipeline:
    """The pipeline that suits `data`, ready to run or change."""
    return cook(
        Pipeline(data, thresholds), Table(columns=columns, scale=scale, seed=seed, metric=metric), method, dimensions
    )


def lay_out(data: Any, *, backend: str = "auto", **options: Any) -> Array:
    """(rows, dimensions) positions whose distances follow those of the rows. `options` are those of `recipe`."""
    pipeline = recipe(data, **options)
    pipeline.run(backend=backend)
    return pipeline.positions()
