"""Whether a result, opened by other software than wrote it, still gives the stored estimates."""

from __future__ import annotations

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from ctpipeline.errors import StudyWarning
from ctpipeline.procedures.result import Result

_FIGURES = ["estimate", "lower", "upper"]
# Well under a histogram's bin, and well over what another processor does to a fit.
_TOLERANCE = 1e-3


def warn_of_drift(result: Result, estimates: Path) -> None:
    try:
        stored = pd.read_parquet(estimates, columns=_FIGURES).to_numpy(dtype=float)
    except (OSError, ValueError):
        return  # The result answers without that file.
    today = result.table()[_FIGURES].to_numpy(dtype=float)
    # A difference between two models may be 0, so each row is judged by its largest figure.
    scale = np.abs(np.nan_to_num(stored, posinf=0, neginf=0)).max(axis=1, keepdims=True)
    if today.shape != stored.shape or not np.allclose(
        today, stored, rtol=0, atol=_TOLERANCE * scale, equal_nan=True
    ):
        warnings.warn(
            "With the software that is installed now, this study's figures differ by more than "
            f"{_TOLERANCE:.1%} from those that it gave when it ran. Those are in {estimates}.",
            StudyWarning,
            stacklevel=2,
        )
