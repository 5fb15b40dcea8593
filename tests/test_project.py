"""The repository's own rules: its layers, and the files that must agree with each other."""

import re
import tomllib
from importlib import import_module
from pathlib import Path
from types import ModuleType

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import mpr
from mpr import old_paths
from mpr.paper.running.fingerprint import imports

ROOT = Path(__file__).parents[1]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
PROJECT, GROUPS = PYPROJECT["project"], PYPROJECT["dependency-groups"]
#: Lowest first. A module belongs to the longest of these names that its own begins with.
LAYERS = [
    *("version", "errors", "limits", "kernel", "selection", "options"),
    *("files", "cohort.table", "cohort.design", "cohort"),
    *("model.procedure", "model.inference", "model.nonparametric", "model.predictions", "model.printout"),
    *("model", "model.resampling", "estimator", "plot", "paper", "cli"),
]
#: `Result.bootstrap` is a method, so the result must reach up for it.
UPWARDS = {("mpr.model.result", "model.resampling")}
ALSO_FORBIDDEN = {
    "kernel": ["pandas"],
    "selection": ["pandas"],
    "files": ["matplotlib"],
    "cohort": ["matplotlib"],
    "model": ["matplotlib"],
    "paper": ["mpr.kernel", "numba"],
    "cli": ["mpr.kernel", "mpr.selection", "numpy"],
}
MODULES = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in (ROOT / "mpr").rglob("*.py")}


def within(name, package):
    return f"{name}.".startswith(f"{package}.")


def layer_of(name):
    return max((layer for layer in LAYERS if within(name, f"mpr.{layer}")), key=len, default=None)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_downwards(layer):
    members = [module for module in MODULES if layer_of(module) == layer]
    assert members
    above = LAYERS[LAYERS.index(layer) + 1 :]
    forbidden = ALSO_FORBIDDEN.get(layer.split(".")[0], [])
    for module in members:
        for name in imports(MODULES[module]):
            assert layer_of(name) not in above or (module, layer_of(name)) in UPWARDS, (module, name)
            assert not any(within(name, package) for package in forbidden), (module, name)


def test_every_module_has_a_layer():
    assert {module for module in MODULES if not layer_of(module)} == {"mpr.__init__", "mpr.__main__", "mpr.old_paths"}


@pytest.mark.parametrize(("old", "new"), old_paths.MOVED.items())
def test_an_old_path_gives_what_its_new_home_holds(old, new):
    forwarded, home = import_module(old), import_module(new)
    for name, value in vars(home).items():
        # Where the old path is now a package, its own modules come first.
        if not name.startswith("__") and not isinstance(getattr(forwarded, name), ModuleType):
            assert getattr(forwarded, name) is value
    assert not hasattr(forwarded, "no_such_name")


def test_the_package_itself_uses_no_old_path():
    gone = {old for old in old_paths.MOVED if f"{old}.__init__" not in MODULES}
    used = {name for path in MODULES.values() for name in imports(path)}
    assert not {name for name in used for old in gone if within(name, old)}


def test_the_conda_environment_has_the_packages_dependencies():
    listed = yaml.safe_load((ROOT / "environment.yml").read_text("utf-8"))["dependencies"]
    listed += listed[-1]["pip"]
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
    assert names["best"].criterion == "abic"
    assert names["best"].coef["scale", "karno"] < 0
