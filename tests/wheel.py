"""The package as a user gets it."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parent.parent


def unpacked_wheel(tmp_path_factory):
    """Built from the source distribution, as pip would, and once for all tests of this process."""
    folder = tmp_path_factory.getbasetemp() / "wheel"
    if not (folder / "site").exists():
        ignored = shutil.ignore_patterns(".*", "__pycache__", "build", "*.egg-info", "*-results")
        shutil.rmtree(folder, ignore_errors=True)
        shutil.copytree(ROOT, folder / "tree", symlinks=True, ignore=ignored)
        subprocess.run([sys.executable, "-m", "build", "-o", folder, folder / "tree"], check=True)
        with zipfile.ZipFile(next(folder.glob("*.whl"))) as archive:
            archive.extractall(folder / "site")
    return folder / "site"
