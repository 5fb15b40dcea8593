"""The repository's own rules: its layers, and the files that must agree with each other."""

import re
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import mpr
from mpr.paper.running.fingerprint import imports

ROOT = Path(__file__).parents[1]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
PROJECT, GROUPS = PYPROJECT["project"], PYPROJECT["dependency-groups"]
LAYERS = ["kernel", "selection", "model", "plot", "paper", "cli"]
ALSO_FORBIDDEN = {
    "kernel": ["pandas"],
    "selection": ["pandas"],
    "model": ["matplotlib"],
    "paper": ["mpr.kernel", "numba"],
    "cli": ["mpr.kernel", "mpr.selection", "numpy"],
}


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_downwards(layer):
    forbidden = [f"mpr.{above}" for above in LAYERS[LAYERS.index(layer) + 1 :]] + ALSO_FORBIDDEN.get(layer, [])
    found = [(path.name, name) for path in (ROOT / "mpr" / layer).rglob("*.py") for name in imports(path)]
    assert found
    assert [pair for pair in found if f"{pair[1]}.".startswith(tuple(f"{name}." for name in forbidden))] == []


def test_the_conda_environment_has_the_packages_dependencies():
    listed = yaml.safe_load((ROOT / "environment.yml").read_text("utf-8"))["dependencies"]
    versioned = {entry for entry in listed if isinstance(entry, str) and ">=" in entry}
    everywhere = [line for line in PROJECT["dependencies"] if not Requirement(line).marker]
    assert versioned == {f"python{PROJECT['requires-python']}", *everywhere}


@pytest.mark.parametrize(
    ("lock", "groups"),
    [
        (
            "requirements.lock",
            [*PROJECT["optional-dependencies"].values(), *(GROUPS[g] for g in GROUPS if g != "bench")],
        ),
        ("benchmarks/requirements.lock", [GROUPS["bench"]]),
    ],
)
def test_the_lock_file_pins_what_pyproject_asks_for(lock, groups):
    text = (ROOT / lock).read_text("utf-8")
    entries = re.findall(r"(?m)^([\w.-]+)==(\S+).*\n((?: .*\n)+)", text)
    wanted = [Requirement(line) for group in [PROJECT["dependencies"], *groups] for line in group]
    direct = {name for name, _, details in entries if "pyproject.toml" in details}
    assert direct == {canonicalize_name(requirement.name) for requirement in wanted}
    for requirement in wanted:
        pins = [version for name, version, _ in entries if name == canonicalize_name(requirement.name)]
        holds = any if requirement.marker else all
        assert holds(version in requirement.specifier for version in pins), requirement
    assert "://" not in text


def test_the_citation_file_describes_this_version_and_the_paper():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert (citation["version"], citation["license"]) == (mpr.__version__, PROJECT["license"])
    assert citation["references"][-1]["doi"] in (ROOT / "book/references.bib").read_text("utf-8")


def test_the_readmes_example_runs():
    (example,) = re.findall(r"(?s)```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"))
    names = {}
    exec(example, names)
    assert names["best"].penalty == "alasso"
