"""Variances of many points that have few replications each."""

from __future__ import annotations

import numpy as np

from ctpipeline.arrays import Floats

# The smooth model counts for so many degrees of freedom at each point.
_TRUST = 20
_RIDGE = 1.0
_ROUNDS = 12


def moderated(variances: Floats, freedoms: Floats, regressors: Floats) -> Floats:
    """Each variance drawn towards a log-linear model of them all (Smyth 2004).

    A variance from four runs is often far too small, and mostly so where the runs came out low.
    Weights made of such variances would bias a fit downwards, and shorten its intervals.
    """
    if not variances.any():
        return variances
    design = np.column_stack([np.ones(len(variances)), regressors - regressors.mean(axis=0)])
    penalty = _RIDGE * np.diag(np.arange(design.shape[1]) > 0)
    information = design.T @ (design * freedoms[:, None]) + penalty
    coefficients = np.zeros(design.shape[1])
    coefficients[0] = np.log(np.average(variances, weights=freedoms))
    for _ in range(_ROUNDS):  # Fisher scoring of a gamma regression.
        surprises = variances / np.exp(design @ coefficients) - 1
        step = np.linalg.solve(
            information, design.T @ (freedoms * surprises) - penalty @ coefficients
        )
        coefficients += step / max(np.abs(design @ step).max() / 2, 1)
    smooth = np.exp(design @ coefficients)
    return np.asarray((_TRUST * smooth + freedoms * variances) / (_TRUST + freedoms))
