"""A checksum of all that decides what a function computes."""

import ast
import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

from mpr.model.datasets import data_path

LIBRARIES = ("formulaic", "numba", "numpy", "pandas", "scipy")
PACKAGE = Path(__file__).parents[2]


@cache
def fingerprint(module: str) -> str:
    """Covers the module, all of mpr that it imports, the data files and the libraries. A caption can change freely."""
    digest = hashlib.sha256(repr([version(library) for library in LIBRARIES]).encode())
    for path in [*sources(module), *input_files()]:
        digest.update(path.read_text("utf-8").encode())  # as text, so that line endings do not count
    return digest.hexdigest()


def input_files() -> list[Path]:
    """The data files that a run may read. The archive is not among them: it is a run's output."""
    found = [*data_path("").glob("*.csv"), *data_path("published").glob("*.csv")]
    return sorted(found, key=Path.as_posix)


def sources(module: str) -> list[Path]:
    found: dict[str, Path] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        path = None if name in found else _source(name)
        if path:
            found[name] = path
            waiting += imports(path)
    return [found[name] for name in sorted(found)]


def imports(path: Path) -> list[str]:
    """Every dotted name that a file imports, wherever in the file. Some name functions, not modules."""
    return list(_imports_in(path.read_text("utf-8")))


@cache
def _imports_in(source: str) -> list[str]:
    """Every chapter asks for a fingerprint or two, so this parses a text once, and does not enter expressions."""
    names = []
    waiting: list[ast.AST] = [ast.parse(source)]
    while waiting:
        node = waiting.pop()
        waiting += [child for child in ast.iter_child_nodes(node) if not isinstance(child, ast.expr)]
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names += [f"{node.module}", *(f"{node.module}.{alias.name}" for alias in node.names)]
    return names


def _source(module: str) -> Path | None:
    top, *parts = module.split(".")
    stem = PACKAGE.joinpath(*parts)
    candidates = (stem / "__init__.py", stem.with_suffix(".py")) if top == "mpr" else ()
    return next((path for path in candidates if path.is_file()), None)
