import pytest

import ctpipeline as ct
from ctpipeline.engine.point import Point
from ctpipeline.runner.parcels import Packer, simulate_parcel
from tests.runner.toy import queue


def chunk_of(factory):
    return [(Point(factory, (0.5,), 10, 100, 1), 3)]


def test_a_model_travels_once():
    packer, chunk = Packer(), chunk_of(queue(name="Sent once"))
    first, second = packer.pack(chunk), packer.pack(chunk)
    assert b"Tool" in b"".join(first[1:])
    assert b"Tool" not in b"".join(second[1:])
    assert simulate_parcel(*first).summaries[0].moves == simulate_parcel(*second).summaries[0].moves


def test_a_worker_that_joins_later_asks_for_the_model():
    packer, chunk = Packer(), chunk_of(queue(name="Went to another worker"))
    packer.pack(chunk)
    assert simulate_parcel(*packer.pack(chunk)) is None
    assert simulate_parcel(*packer.pack(chunk, with_models=True)).summaries[0].index == 3


def test_another_engine_version_is_refused():
    _, *parcel = Packer().pack(chunk_of(queue()))
    with pytest.raises(ct.Error, match=r"this study has 0123abc.*Install the same"):
        simulate_parcel("0123abc", *parcel)
