"""The public fab models, which are kept beside the checkout."""

from __future__ import annotations

from pathlib import Path

from ctpipeline.formats import load_factory
from ctpipeline.model.factory import Factory

SHARED = Path(__file__).resolve().parents[2] / "shared"
FOLDERS = {"set 7": "mimac_set7", "HVLM": "smt2020_hvlm", "LVHM": "smt2020_lvhm"}


def fab(name: str) -> Factory:
    folder = SHARED / "fabs" / FOLDERS[name]
    if not folder.is_dir():
        raise SystemExit(f"This benchmark needs the public model {name} in {folder}.")
    return load_factory(folder)
