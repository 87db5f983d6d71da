"""Where a view gets its cloud from."""

from collections.abc import Callable
from contextlib import AbstractContextManager

from astralview.data.source import Source
from astralview.errors import DataError
from astralview.index.cloud import Cloud, index_table, sample_of
from astralview.index.recipe import Recipe
from astralview.kernels.interface import Kernels

Sorter = Callable[[], AbstractContextManager[Kernels]]
"""Lends the kernels that bin sort."""


def index_in_memory(source: Source, recipe: Recipe, sorter: Sorter) -> Cloud:
    table = source.read()
    if not len(table):
        raise DataError(f"{source.name}: there are no rows to show")
    sample = sample_of(table)
    placement, prepare = recipe.resolve(sample, source.name)
    with sorter() as kernels:
        return index_table(source.name, prepare(table), prepare(sample), placement, kernels)
