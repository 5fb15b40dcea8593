"""The project's tasks. `python3 noxfile.py -s NAME` runs one, and needs only Python; so does `nox -s NAME`."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
TOOLS = ["nox>=2025.2", "uv>=0.8"]
LOCK, BENCH_LOCK = "requirements.lock", "benchmarks/requirements.lock"
BUILD, SITE = ROOT / "build", ROOT / "book/_build/html"
RESULTS = {"MPR_CACHE": str(BUILD / "reproduction/cache")}

try:
    import nox
except ImportError:  # install it beside the sessions' environments, and start again there
    python = ROOT / ".nox/_tools" / ("Scripts" if os.name == "nt" else "bin") / "python"
    venv.create(python.parents[1], with_pip=True, symlinks=os.name != "nt")
    sys.exit(
        subprocess.call([python, "-m", "pip", "install", "--quiet", *TOOLS])
        or subprocess.call([python, __file__, *sys.argv[1:]])
    )

nox.options.default_venv_backend = "uv|virtualenv"
nox.options.reuse_venv = "yes"
nox.options.sessions = ["lint", "typecheck", "tests"]


def install(session: nox.Session, *groups: str, package: str = "--editable=.", lock: str = LOCK) -> None:
    """The package and some of pyproject.toml's dependency groups, at the locked versions."""
    wanted = [package, *(f"--group={group}" for group in groups)]
    uv(session, "pip", "install", "--compile-bytecode", "--constraint", lock, *wanted)


def uv(session: nox.Session, *arguments: str) -> None:
    if session.venv_backend != "uv":
        session.install(TOOLS[1])
    session.run_install("uv", *arguments, silent=True)


@nox.session
def tests(session: nox.Session) -> None:
    """Run the tests. Arguments after -- go to pytest."""
    install(session, "test", package="--editable=.[dask]")
    session.run("pytest", *session.posargs)


@nox.session
def release(session: nox.Session) -> None:
    """Run the first release's README example and chapters against today's package."""
    install(session, "test", "notebooks")
    session.run("pytest", "tests/release/programs.py", *session.posargs)


@nox.session
def lint(session: nox.Session) -> None:
    """Check all code with ruff."""
    install(session, "lint")
    session.run("ruff", "check")
    session.run("ruff", "format", "--check")


@nox.session
def typecheck(session: nox.Session) -> None:
    """Check the source with mypy."""
    install(session, "lint")
    session.run("mypy")


@nox.session
def book(session: nox.Session) -> None:
    """Recompute everything and build the website. After --, it takes the options of `mpr reproduce`."""
    parser = argparse.ArgumentParser("nox -s book --")
    for option in ("--replicates", "--seed", "--jobs", "--scheduler"):
        parser.add_argument(option)
    parser.add_argument("--lung-data", type=lambda path: Path(session.invoked_from, Path(path).expanduser()))
    given = {name: str(value) for name, value in vars(parser.parse_args(session.posargs)).items() if value is not None}
    install(session, "book", package="--editable=.[dask]")

    options = (f"--{name.replace('_', '-')}={value}" for name, value in given.items())
    session.run("mpr", "reproduce", "--out", BUILD / "reproduction", *options)
    if _benchmarks_are_stale():
        session.run(sys.executable, "-m", "nox", "-s", "bench", external=True)
    shutil.rmtree(SITE.parent, ignore_errors=True)
    settings = {f"MPR_{name.upper()}": value for name, value in given.items()} | RESULTS | {"TQDM_DISABLE": "1"}
    session.run("jupyter-book", "build", "book", "--warningiserror", "--keep-going", env=settings)


def _benchmarks_are_stale() -> bool:
    sources = {*ROOT.glob("benchmarks/*.py"), *ROOT.glob("mpr/**/*.py")} - {*ROOT.glob("mpr/paper/**/*.py")}
    measured = min((path.stat().st_mtime for path in BUILD.glob("benchmarks/*.html")), default=0)
    return measured < max(path.stat().st_mtime for path in sources)


@nox.session
def bench(session: nox.Session) -> None:
    """Run the benchmarks named after --, or else that of speed."""
    install(session, "bench", lock=BENCH_LOCK)
    # The matrix product is the yardstick, so OpenBLAS must be free to choose its fastest code.
    unpinned = {name: None for name in os.environ if name.startswith("OPENBLAS_")}
    session.run("python", "-m", "benchmarks", *session.posargs, env=unpinned)


@nox.session
def site(session: nox.Session) -> None:
    """Test the built website in headless Chromium, and keep screenshots in build/screenshots."""
    _require_site(session)
    install(session, "test", "browser")
    if not any(map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))):
        session.run_install("playwright", "install", "chromium")
    session.run("pytest", "tests/site", *session.posargs)


@nox.session(reuse_venv=False)
def notebooks(session: nox.Session) -> None:
    """Run each chapter's downloadable notebook outside the checkout, with only the package and a kernel."""
    _require_site(session)
    install(session, "notebooks", package=".")
    with tempfile.TemporaryDirectory() as folder, session.chdir(folder):
        for notebook in sorted(SITE.glob("_sources/**/*.ipynb")):
            session.run("jupyter-execute", Path(shutil.copy(notebook, folder)).name, env=RESULTS)


@nox.session(reuse_venv=False)
@nox.parametrize("source", [nox.param(name, id=name) for name in ("wheel", "sdist", "git")])
def package(session: nox.Session, source: str) -> None:
    """Install from a wheel, an sdist or the last commit, and run a short `mpr reproduce` outside the checkout."""
    if source == "git":
        install(session, package=f"mpr-survival @ git+{ROOT.as_uri()}")
    else:
        shutil.rmtree(ROOT / "dist" / source, ignore_errors=True)
        uv(session, "build", f"--{source}", f"--out-dir=dist/{source}")
        install(session, package=str(next(ROOT.glob(f"dist/{source}/mpr_survival-*"))))
    with tempfile.TemporaryDirectory() as folder, session.chdir(folder):
        session.run("mpr", "reproduce", "--out", "results", "--replicates", "2")


@nox.session
def lab(session: nox.Session) -> None:
    """Open the chapters in JupyterLab, as notebooks."""
    install(session, "lab")
    # JupyterLab's settings go in the session's environment, so that the user's own are left alone.
    settings = {"JUPYTER_CONFIG_DIR": str(Path(session.create_tmp()).resolve())}
    session.run("jupytext-config", "set-default-viewer", "markdown", env=settings)
    session.run("jupyter-lab", "book", *session.posargs, env=RESULTS | settings)


@nox.session(python=False)
def serve(session: nox.Session) -> None:
    """Serve the built website on this machine. A port may follow --."""
    _require_site(session)
    session.run(sys.executable, "-m", "http.server", "--bind", "127.0.0.1", "--directory", SITE, *session.posargs)


def _require_site(session: nox.Session) -> None:
    if not (SITE / "index.html").exists():
        session.error("Build the book first, with the session `book`.")


@nox.session
def lock(session: nox.Session) -> None:
    """Bring the lock files into line with pyproject.toml. `-- --upgrade` takes the newest versions."""
    groups = [f"--group={g}" for g in nox.project.load_toml("pyproject.toml")["dependency-groups"] if g != "bench"]
    options = ["--universal", "--generate-hashes", "--python-version=3.11", "--custom-compile-command=nox -s lock"]
    for file, wanted in {LOCK: ["--all-extras", *groups], BENCH_LOCK: ["--group=bench"]}.items():
        uv(session, "pip", "compile", "pyproject.toml", *wanted, *options, "--output-file", file, *session.posargs)


if __name__ == "__main__":
    os.chdir(ROOT)
    nox.main()
