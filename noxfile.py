"""The project's tasks. `python3 noxfile.py -s NAME` runs one, and needs only Python; so does `nox -s NAME`."""

import argparse
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import venv
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parent
NOX, UV = "nox>=2025.2", "uv>=0.8"
LOCK, BENCH_LOCK = "requirements.lock", "benchmarks/requirements.lock"
BUILD, SITE = ROOT / "build", ROOT / "book/_build/html"
RESULTS = {"MPR_CACHE": str(BUILD / "reproduction/cache")}
PDF_TESTS = "tests/site/test_pdf.py"
EVERY_EXTRA = ".[dask,formats,sklearn]"


def _has_recent_nox() -> bool:
    return bool(find_spec("nox")) and [int(part) for part in metadata.version("nox").split(".")[:2]] >= [2025, 2]


def _restart_with_own_nox() -> int:
    """Install nox beside the sessions' environments, and start again there."""
    if not find_spec("ensurepip"):
        sys.exit("This Python cannot make virtual environments. On Debian or Ubuntu: sudo apt install python3-venv")
    python = ROOT / ".nox/_tools" / ("Scripts" if os.name == "nt" else "bin") / "python"
    venv.create(python.parents[1], with_pip=True, symlinks=os.name != "nt")
    # -I keeps out a nox that PYTHONPATH would put first.
    failed = subprocess.call([python, "-I", "-m", "pip", "install", "--quiet", NOX, UV])
    return failed or subprocess.call([python, "-I", __file__, *sys.argv[1:]])


if sys.version_info < (3, 11):  # noqa: UP036 (this file runs before anything has checked)
    sys.exit(f"mpr needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
if __name__ == "__main__" and not _has_recent_nox():
    sys.exit(_restart_with_own_nox())

import nox  # noqa: E402

nox.needs_version = ">=2025.2"  # an older `nox` command reads this without running the file
nox.options.default_venv_backend = "uv|virtualenv"
nox.options.reuse_venv = "yes"
nox.options.sessions = ["lint", "typecheck", "tests"]


def install(session: nox.Session, *groups: str, package: str = "--editable=.", lock: str = LOCK) -> None:
    """The package and some of pyproject.toml's dependency groups, at the locked versions."""
    wanted = [package, *(f"--group={group}" for group in groups)]
    uv(session, "pip", "install", "--compile-bytecode", "--constraint", lock, *wanted)


def uv(session: nox.Session, *arguments: str) -> None:
    if session.venv_backend != "uv":
        session.install(UV)
    session.run_install("uv", *arguments, silent=True)


@nox.session
def tests(session: nox.Session) -> None:
    """Run the tests. Arguments after -- go to pytest."""
    install(session, "test", package=f"--editable={EVERY_EXTRA}")
    session.run("pytest", *session.posargs)


@nox.session
def verify(session: nox.Session) -> None:
    """Check that a rerun gives the archived results. After --, it takes the options of `mpr verify`."""
    install(session)
    session.run("mpr", "verify", *session.posargs)


@nox.session
def release(session: nox.Session) -> None:
    """Run each release's README example and chapters against today's package."""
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
    install(session, "book", package=f"--editable={EVERY_EXTRA}")

    options = (f"--{name.replace('_', '-')}={value}" for name, value in given.items())
    session.run("mpr", "reproduce", "--out", BUILD / "reproduction", *options)
    _write_example_report(session)
    shutil.rmtree(SITE.parent, ignore_errors=True)
    settings = {f"MPR_{name.upper()}": value for name, value in given.items()} | RESULTS | {"TQDM_DISABLE": "1"}
    inline = {"MPLBACKEND": None}  # with a user's own backend, the chapters would silently show no figures
    quick = {"PYTHONSTARTUP": str(ROOT / "book/_ext/quick_exit.py")}
    session.run("jupyter-book", "build", "book", "--warningiserror", "--keep-going", env=settings | inline | quick)


def _write_example_report(session: nox.Session) -> None:
    """Run the command that the chapter on the command line opens with, and put its report where the site takes it."""
    chapter = (ROOT / "book/using/command-line.md").read_text("utf-8")
    command = shlex.split(chapter.split("```bash")[1].split("```")[0].replace("\\\n", " "))
    with tempfile.TemporaryDirectory() as folder, session.chdir(folder):
        shutil.copytree(ROOT / "data", "data")
        session.run(*command, silent=True)
        (BUILD / "extra/example").mkdir(parents=True, exist_ok=True)
        shutil.copy("report.html", BUILD / "extra/example")


@nox.session
def bench(session: nox.Session) -> None:
    """Run the benchmarks named after --, or else that of speed."""
    if session.posargs == ["reading"]:  # against the pandas that users get, which is faster than lifelines allows
        install(session, "test")
    else:
        install(session, "bench", lock=BENCH_LOCK)
    # The matrix product is the yardstick, so OpenBLAS must be free to choose its fastest code.
    unpinned = {name: None for name in os.environ if name.startswith("OPENBLAS_")}
    session.run("python", "-m", "benchmarks", *session.posargs, env=unpinned)


@nox.session
def pdf(session: nox.Session) -> None:
    """Print the built book with Chromium into mpr.pdf inside the site, and test that file."""
    _require_site(session)
    _install_browser(session)
    session.run("python", "book/_pdf", SITE)
    session.run("pytest", PDF_TESTS, *session.posargs)


@nox.session
def site(session: nox.Session) -> None:
    """Test the built website in headless Chromium, and keep screenshots in build/screenshots."""
    _require_site(session)
    _install_browser(session)
    session.run("pytest", "tests/site", f"--ignore={PDF_TESTS}", *session.posargs)


def _install_browser(session: nox.Session) -> None:
    install(session, "test", "browser")
    if not any(map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))):
        session.run_install("playwright", "install", "chromium")


@nox.session(reuse_venv=False)
def notebooks(session: nox.Session) -> None:
    """Run each chapter's downloadable notebook outside the checkout, with only the package and a kernel."""
    _require_site(session)
    install(session, "notebooks", package=".")
    with tempfile.TemporaryDirectory() as folder, session.chdir(folder):
        for notebook in sorted(SITE.glob("_sources/**/*.ipynb")):
            session.run("jupyter-execute", Path(shutil.copy(notebook, folder)).name, env=RESULTS)


@nox.session(reuse_venv=False)
def package(session: nox.Session) -> None:
    """Install from a wheel, an sdist and the last commit, and run a short `mpr reproduce` outside the checkout."""
    shutil.rmtree(ROOT / "dist", ignore_errors=True)
    uv(session, "build", "--wheel", "--sdist")
    built = [str(path) for pattern in ("*.whl", "*.tar.gz") for path in ROOT.glob(f"dist/{pattern}")]
    head = session.run("git", "rev-parse", "HEAD", external=True, silent=True)[:12]
    knows_its_commit = f"import mpr.version; assert mpr.version.commit().startswith({head!r})"
    has_its_archive = "from mpr.paper.archive import files; assert not files.read(files.FOLDER).altered"
    with tempfile.TemporaryDirectory() as folder:
        # Both caches go by content, so what is the same in all three is compiled and simulated only once.
        kernel = {"NUMBA_CACHE_DIR": str(Path(folder, "kernel"))}
        for source in (*built, f"mpr-survival @ git+{ROOT.as_uri()}"):
            uv(session, "pip", "uninstall", "mpr-survival")
            install(session, package=source)
            with session.chdir(folder):
                session.run("python", "-c", knows_its_commit)
                session.run("python", "-c", has_its_archive, env=kernel)
                session.run("mpr", "reproduce", "--out", "results", "--replicates", "2", env=kernel)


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
