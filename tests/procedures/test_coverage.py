"""A small part of the validation suite."""

import pandas as pd

from benchmarks.validation.coverage import Coverage
from benchmarks.validation.repeats import curve_rows


def test_intervals_hold_and_are_not_padded():
    loads = [0.5, 0.56, 0.65, 0.72, 0.8]
    rows = pd.concat(
        curve_rows(case, loads, {"precision": 0.05}, seed)
        for case in ("M/E2/1", "D/M/1")
        for seed in range(1, 31)
    )
    found = Coverage.of(rows)
    # Sixty studies of about four independent cells each give a standard error of 1.4 points.
    assert 0.90 <= found.average <= 0.99
    assert abs(found.largest_bias) < 0.007
    assert found.converged == 1
