import ast
import os
import re
import subprocess
import sys
import tomllib
import zipfile
from importlib import metadata
from pathlib import Path

import pytest

import ctpipeline as ct
from tests.wheel import ROOT, unpacked_wheel

SOURCES = {
    Path("ctpipeline" if folder != "ctpipeline" else "", path.relative_to(ROOT)): path
    for folder in ("ctpipeline", "flows", "tasks")
    for path in (ROOT / folder).rglob("*")
    if path.is_file() and "__pycache__" not in path.parts
}


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    return unpacked_wheel(tmp_path_factory)


def test_the_wheel_holds_every_file_under_one_name(wheel):
    # From the archive, since running the unpacked copy leaves bytecode in it.
    with zipfile.ZipFile(next(wheel.parent.glob("*.whl"))) as archive:
        files = set(map(Path, archive.namelist()))
    assert {path for path in files if ".dist-info" not in path.parts[0]} == set(SOURCES)


def test_the_wheel_works_outside_the_checkout(wheel, tmp_path):
    (script,) = next(metadata.distributions(path=[str(wheel)])).entry_points
    code = (
        "import ctpipeline.tasks.cluster as mapped\n"
        f"assert mapped.__file__.startswith({str(wheel)!r})\n"
        f"from {script.module} import {script.attr}; {script.attr}()"
    )
    done = subprocess.run(
        [sys.executable, "-B", "-c", code, "capacity", "example:small-fab"],
        env={**os.environ, "PYTHONPATH": str(wheel)},
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert ct.capacity("example:small-fab").bottleneck in done.stdout


def test_all_that_the_source_imports_is_a_declared_dependency():
    def canonical(requirement):
        return re.sub(r"[._]", "-", re.match(r"[\w.-]+", requirement)[0].lower())

    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = set(map(canonical, project["dependencies"]))
    imported = set()
    for path in (path for path in SOURCES.values() if path.suffix == ".py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    providers = metadata.packages_distributions()
    outside = imported - sys.stdlib_module_names - {"ctpipeline"}
    assert not {name for name in outside if not declared & set(map(canonical, providers[name]))}


def test_every_public_name_resolves_and_type_checkers_see_the_same_ones():
    tree = ast.parse(Path(ct.__file__).read_bytes())
    seen = {node.asname for node in ast.walk(tree) if isinstance(node, ast.alias) and node.asname}
    assert seen == set(ct.__all__)
    assert all(getattr(ct, name).__name__ == name for name in ct.__all__)
