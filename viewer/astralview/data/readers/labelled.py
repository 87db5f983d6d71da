"""Grids of named variables that follow the CF conventions, whichever library holds them."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from astralview.data import columns, declared, systems
from astralview.data.omissions import tell_left_out
from astralview.data.readers import conventions
from astralview.data.readers.conventions import Variable
from astralview.data.readers.grids import MOST_SIDE, ArraySource
from astralview.data.source import Dimension, unique_names
from astralview.errors import DataError


def _measured(variables: Sequence[Variable]) -> list[Variable]:
    """Those that are not the coordinates of a dimension, or their bounds."""
    bounds = {each.text(key) for each in variables for key in ("bounds", "climatology", "edges")}
    return [
        each
        for each in variables
        if each.is_numeric and each.dimensions not in ((), (each.name,)) and each.name not in bounds
        if len(set(each.dimensions)) == len(each.dimensions)
    ]


def _sides(variable: Variable) -> dict[str, int]:
    return dict(zip(variable.dimensions, variable.shape, strict=True))


class LabelledSource(ArraySource):
    """As a table, a grid has a row for each cell and a column for each dimension and variable."""

    def _describe(self, variables: Sequence[Variable], crs: str | None) -> None:
        """`variables` come root group first. `crs` replaces what they declare."""
        where = self.files[0] if self.files else self.name
        if not (measured := _measured(variables)):
            raise DataError(f"{where}: it has no numeric variables")
        shared = Counter(each.dimensions for each in measured)
        main = max(measured, key=lambda each: (len(each.shape), shared[each.dimensions], math.prod(each.shape)))
        if max(main.shape) > MOST_SIDE:
            raise DataError(f"{where}: a dimension of {max(main.shape):,} is over the limit of {MOST_SIDE:,}")
        self._every, self._main, self.rows = variables, main, math.prod(main.shape)
        kept = [each for each in measured if self._shares_grid(each)]
        names = [*main.dimensions]
        for each in kept:
            names.append(f"{each.group}_{each.name}".replace("/", "_").strip("_") if each.name in names else each.name)
        self.names = unique_names(names)
        self._variables = dict(zip(self.names[len(main.shape) :], kept, strict=True))
        self.dimensions = [
            self._dimension(name, axis, size)
            for name, (axis, size) in zip(self.names, _sides(main).items(), strict=False)
        ]
        self._declare_roles()
        self._declare_system(crs)
        tell_left_out(where, (each.name for each in measured if each not in kept), "being on other grids")

    def _coordinate(self, axis: str, group: str) -> Variable | None:
        """The variable that labels a dimension, in this group or the nearest above it."""
        found = [each for each in self._every if each.name == axis and each.dimensions[:1] == (axis,)]
        above = [each for each in found if f"{group}/".startswith(f"{each.group}/".lstrip("/"))]
        return max(above, key=lambda each: len(each.group), default=None)

    def _shares_grid(self, variable: Variable) -> bool:
        if not _sides(variable).items() <= _sides(self._main).items():
            return False
        for axis in variable.dimensions if variable.group != self._main.group else ():
            own, main = self._coordinate(axis, variable.group), self._coordinate(axis, self._main.group)
            if own and main and own is not main and not np.array_equal(own.whole(), main.whole()):
                return False
        return True

    def _dimension(self, name: str, axis: str, size: int) -> Dimension:
        """One with no coordinates takes those of a time that runs along it, as in WRF's files."""
        times = (each for each in self._every if each.dimensions == (axis,) and " since " in each.text("units"))
        return conventions.dimension(name, size, self._coordinate(axis, self._main.group) or next(times, None))

    def _declare_roles(self) -> None:
        """Longitudes and latitudes that vary along two dimensions place the cells, unless those have a projection."""
        named = {name for each in self._every for name in each.text("coordinates").split()}
        self._roles = {}
        for name, each in self._variables.items():
            is_label = (
                each.name in named
                or conventions.role_of(each.name, each) in ("x", "y")
                or " since " in each.text("units")
            )
            self._roles[name] = "auxiliary" if is_label or name != each.name or "flag_masks" in each.attributes else ""
        if any(
            columns.role_of(each.field) == "x" and columns.unit_of(each.field) not in ("", "degrees")
            for each in self.dimensions
        ):
            return
        curved: dict[str, str] = {}
        for name in sorted(self._variables, key=lambda name: name not in self._main.text("coordinates").split()):
            curved.setdefault(conventions.geographic_role(self._variables[name]), name)
        if "x" in curved and "y" in curved:
            self._roles |= {curved["x"]: "x", curved["y"]: "y"}
            self.dimensions = [
                each._replace(field=declared.with_facts(each.field, {columns.ROLE: "auxiliary"}))
                if columns.role_of(each.field) in ("x", "y", "")
                else each
                for each in self.dimensions
            ]

    def _declare_system(self, crs: str | None) -> None:
        places = {columns.role_of(each.field): at for at, each in enumerate(self.dimensions)}
        if "x" not in places or "y" not in places:
            return
        own = [self.dimensions[places[role]].field for role in "xy"]
        mappings = (each for each in self._every if each.name == (self._main.text("grid_mapping") or "spatial_ref"))
        mapping = next(mappings, None)
        if not (system := crs or (mapping and systems.from_grid_mapping(mapping.attributes))):
            return
        fields = systems.with_system(own, system)
        stated, usual = (float(declared.text_of(field, declared.METRES) or 0) for field in (own[0], fields[0]))
        if stated and usual and abs(stated / usual - 1) > 1e-3 and not crs:  # such as kilometres
            fields = systems.with_system(own, system := systems.in_unit(system, stated))
        self.crs = None if systems.is_in_degrees(system) else system
        for role, field in zip("xy", fields, strict=True):
            self.dimensions[places[role]] = self.dimensions[places[role]]._replace(field=field)

    def dimensions_of(self, name: str) -> list[int]:
        return [self._main.dimensions.index(axis) for axis in self._variables[name].dimensions]

    def _variable(self, name: str, window: Sequence[slice], shape: Sequence[int]) -> tuple[pa.Field, pa.Array]:
        variable, own = self._variables[name], self.dimensions_of(name)
        values = variable.read(tuple(window[at] for at in own)).transpose(np.argsort(own))
        values = values.reshape([side if at in own else 1 for at, side in enumerate(shape)])
        field, column = conventions.column(name, variable, values, shape)
        return declared.with_facts(field, {columns.ROLE: self._roles[name]}), column
