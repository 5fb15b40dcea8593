"""What a run held fixed because the data could not estimate it. These are plain data, which a result stores.

The kernel's "held" is another thing: the coefficients that are outside a fit's working set.
"""

from typing import NamedTuple


class Shared(NamedTuple):
    """Cells of a term that have no coefficient of their own, and take what its other cells share."""

    component: str
    term: str
    cells: tuple[int, ...] = ()  # none stands for every row, so that the term is left out
    names: tuple[str, ...] = ()  # of the cells
    least: int = 1  # what `Divider.cells` was given, which decides how they are numbered


class Repeat(NamedTuple):
    """A column that was left out because it is another in different units."""

    component: str
    column: str
    original: str


class Held(NamedTuple):
    shared: tuple[Shared, ...] = ()
    repeats: tuple[Repeat, ...] = ()

    def lacks(self, wanted: list[Shared]) -> list[Shared]:
        """Those of the `wanted` cells that do not share yet."""
        found = []
        for each in wanted:
            same_term = [other for other in self.shared if (other.component, other.term) == (each.component, each.term)]
            known = {name for other in same_term for name in other.names}
            new = [(cell, name) for cell, name in zip(each.cells, each.names, strict=True) if name not in known]
            if new:
                cells, names = zip(*new, strict=True)
                found.append(each._replace(cells=cells, names=names))
        return found

    def sharing(self, more: list[Shared]) -> "Held":
        return self._replace(shared=(*self.shared, *more))
