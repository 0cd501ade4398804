"""A program written against a release keeps working. Never take a line out of `interface.txt`."""

import inspect

import pytest

import ctpipeline as ct
from ctpipeline.kinds import KINDS
from tests.released.interface import current, pinned

FUNCTIONS = {
    "simulate": ct.simulate,
    "curve": ct.estimate_curve,
    "surface": ct.estimate_surface,
    "optimize": ct.optimize_mix,
    "uncertainty": ct.propagate_uncertainty,
    "compare": ct.compare,
}


def test_nothing_public_is_lost_or_changed():
    assert sorted(pinned() - current()) == []


def test_nothing_becomes_public_by_accident():
    assert sorted(current() - pinned()) == [], "to keep it: python -m tests.released.interface"


@pytest.mark.parametrize("kind", KINDS)
def test_python_and_the_flow_take_the_same_arguments_and_defaults(kind):
    request_type = KINDS[kind].request_type
    defaults = {
        name: parameter.default
        for name, parameter in inspect.signature(FUNCTIONS[kind]).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY and name not in ("store", "executor")
    }
    assert defaults.keys() == request_type.model_fields.keys()
    assert request_type.checked(**defaults).model_dump() == request_type().model_dump()
