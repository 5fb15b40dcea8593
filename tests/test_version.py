"""The commit that the package reports, in small repositories made for the purpose."""

import shutil
import subprocess
import zipfile
from pathlib import Path

import pytest

from mpr import version

ROOT = Path(__file__).parents[1]
pytestmark = pytest.mark.skipif(not shutil.which("git"), reason="needs git")


def git(folder, *arguments):
    settings = ["-c", "user.name=Test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    return subprocess.run(["git", *settings, *arguments], cwd=folder, check=True, capture_output=True, text=True).stdout


def commit_all(folder):
    git(folder, "init")
    git(folder, "add", ".")
    git(folder, "commit", "-m", "All")
    return git(folder, "rev-parse", "HEAD")[:12]


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / "project"
    (folder / "mpr").mkdir(parents=True)
    shutil.copy(ROOT / "pyproject.toml", folder)
    shutil.copy(ROOT / ".gitattributes", folder)
    (folder / version.STAMP).write_text("$Format:%H$\n")
    (folder / "mpr/code.py").write_text("")
    return folder


@pytest.mark.parametrize(("file", "mark"), [("mpr/code.py", "-modified"), ("mpr/new.py", "-modified"), ("my.csv", "")])
def test_a_checkout_is_marked_only_if_its_sources_have_changed(project, file, mark):
    head = commit_all(project)
    assert version.commit(project) == head
    (project / file).write_text("changed")
    assert version.commit(project) == head + mark


def test_an_archive_of_the_repository_knows_its_commit(project, tmp_path):
    head = commit_all(project)
    git(project, "archive", "--output", tmp_path / "release.zip", "HEAD")
    with zipfile.ZipFile(tmp_path / "release.zip") as archive:
        archive.extractall(tmp_path / "release")
    assert version.commit(tmp_path / "release") == head


def test_a_stamp_outranks_a_repository_that_it_was_put_in(project):
    (project / version.STAMP).write_text("0123456789ab-modified\n")
    commit_all(project)
    assert version.commit(project) == "0123456789ab-modified"


def test_a_repository_in_a_folder_above_is_not_asked(project):
    commit_all(project.parent)
    assert version.commit(project) is None
    (project / ".git").mkdir()  # git itself would pass over this, and look above
    assert version.commit(project) is None


def test_a_repository_that_only_holds_a_copy_of_the_package_is_not_asked(project):
    (project / "pyproject.toml").write_text('[project]\nname = "my-analysis"\n')
    commit_all(project)
    assert version.commit(project) is None


def test_the_environment_cannot_name_another_repository(project, tmp_path, monkeypatch):
    head = commit_all(project)
    other = tmp_path / "other"
    other.mkdir()
    (other / "file").write_text("")
    commit_all(other)
    monkeypatch.setenv("GIT_DIR", str(other / ".git"))
    monkeypatch.setenv("GIT_INDEX_FILE", str(other / ".git/index"))
    assert version.commit(project) == head


def test_without_git_the_commit_is_unknown(project, monkeypatch):
    commit_all(project)
    monkeypatch.setenv("PATH", "")
    assert version.commit(project) is None
