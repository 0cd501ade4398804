"""Small factories for the tests of whole studies."""

import numpy as np

import ctpipeline as ct


def exponential(mean):
    return {"distribution": "exponential", "mean": mean}


def product(name="A", start_rate=0.8, *, step=None, **keys):
    step = {"tool_group": "tool", "time": exponential(1), **(step or {})}
    return {"name": name, "start_rate": start_rate, "route": [step], **keys}


def one_tool(*products, **tool):
    return ct.Factory.model_validate(
        {"tool_groups": [{"name": "tool", **tool}], "products": products or [product()]}
    )


def mm1(load, statistic):
    """The cycle time of M/M/1 is exponential."""
    if statistic in ("mean", "std"):
        return 1 / (1 - load)
    return -np.log1p(-float(statistic[1:]) / 100) / (1 - load)


def assert_holds(result, exact, **query):
    """Every cell of the table holds the truth, at a confidence that no seed should miss."""
    table = result.table(confidence=0.9999, **query)
    assert len(table) > 0
    for row in table.itertuples():
        assert row.lower <= exact(row) <= row.upper, row
        assert np.isfinite(row.upper), row


def half_widths(table):
    return (table["upper"] - table["lower"]) / 2 / table["estimate"]
