"""Each release's README example and chapters, taken from git and run against today's package.

They are slow and need the history, so pytest runs this file only when it is named, as the session `release` does.
"""

import ast
import os
import pkgutil
import re
import subprocess
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import mpr

RELEASES = ("6da8d30", "c69796a")
EVAL = r"\{eval\}`([^`]*)`"
CELL = r"^```\{code-cell\}.*?\n(---\n.*?\n---\n|(?::[^\n]*\n)*)(.*?)^```"  # its options, and its code

pytestmark = [
    pytest.mark.filterwarnings("ignore::mpr.DataWarning"),  # an old call may be given new advice
    # pandas says this of a chapter's own query if numexpr is installed, as it is for the tests.
    pytest.mark.filterwarnings("ignore:Engine has switched to 'python':RuntimeWarning"),
]


def git(*arguments):
    done = subprocess.run(["git", *arguments], cwd=Path(__file__).parent.parent.parent, capture_output=True)
    assert not done.returncode, f"This needs a git clone with its whole history. {done.stderr.decode()}"
    return done.stdout.decode()


#: Each as git names it, such as "6da8d30:book/index.md".
CHAPTERS = git("grep", "-l", "^kernelspec", *RELEASES, "--", "book").split()


@pytest.fixture(autouse=True)
def _quick_and_elsewhere(monkeypatch, tmp_path, tmp_path_factory):
    monkeypatch.chdir(tmp_path)
    settings = {"MPR_REPLICATES": "2", "MPR_JOBS": "1", "MPR_CACHE": str(tmp_path_factory.getbasetemp() / "cache")}
    for name, value in (settings | {"PATH": os.environ["PATH"]}).items():  # a chapter changes PATH
        monkeypatch.setenv(name, value)
    plt.switch_backend("agg")


def run_cell(code, names):
    """As a notebook does: the last expression is shown, and figures are drawn. But a command that fails is an error."""
    if code.startswith("!"):
        assert subprocess.run(code[1:], shell=True, check=True, stdout=subprocess.PIPE).stdout
        return
    tree = ast.parse(code)
    last = tree.body.pop().value if isinstance(tree.body[-1], ast.Expr) else ast.parse("None", mode="eval").body
    exec(compile(tree, "<cell>", "exec"), names)
    shown = eval(compile(ast.Expression(last), "<cell>", "eval"), names)
    getattr(shown, "_repr_html_", shown.__repr__)()
    for number in plt.get_fignums():
        plt.figure(number).draw_without_rendering()
    plt.close("all")


@pytest.mark.parametrize("release", RELEASES)
def test_the_readmes_example_runs(release, capsys):
    (example,) = re.findall(r"(?s)```python\n(.*?)```", git("show", f"{release}:README.md"))
    exec(example, {})
    assert "karno" in capsys.readouterr().out


def test_the_second_readmes_command_runs():
    (command,) = re.findall(r"(?m)^mpr .*", git("show", "c69796a:README.md"))
    mpr.load("veteran").drop(columns="time").to_csv("trial.csv", index=False)
    run_cell(f"!{command}", {})
    assert "karno" in Path("report.html").read_text("utf-8")


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_a_chapter_runs_with_the_numbers_in_its_prose(chapter):
    text, names = git("show", chapter), {}
    found = re.findall(f"(?ms){CELL}|{EVAL}", text)
    pieces = [piece for options, code, prose in found for piece in (code or prose, *re.findall(EVAL, options))]
    assert len(pieces) == text.count("{code-cell}") + text.count("{eval}") > 0
    for piece in pieces:
        run_cell(piece.strip(), names)


@pytest.mark.parametrize("release", RELEASES)
def test_every_name_in_the_api_reference_exists(release):
    names = re.findall(r"\.\. auto\w+:: ([\w.]+)", git("show", f"{release}:book/reference/api.md"))
    assert names
    for name in names:
        pkgutil.resolve_name(name)
