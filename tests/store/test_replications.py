import dataclasses
import json
import time
from concurrent.futures import ThreadPoolExecutor

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import ctpipeline as ct
from ctpipeline.engine.point import Point
from ctpipeline.engine.replication import replicate
from ctpipeline.store.replications import Replications
from ctpipeline.store.store import Store
from tests.runner.toy import queue

TWO = queue(products=("A", "=B/../1"))
POINT = Point(TWO, (0.3, 0.4), 100, 1000, 1)


def simulated(point, indices):
    return [(point, replicate(point, index)) for index in indices]


def cache(folder, factory=TWO, seed=1):
    return Replications(Store.create(folder), [factory], seed)


def assert_same(one, other):
    if dataclasses.is_dataclass(one):
        for field in dataclasses.fields(one):
            assert_same(getattr(one, field.name), getattr(other, field.name))
    elif isinstance(one, tuple):
        assert isinstance(other, tuple)
        for pair in zip(one, other, strict=True):
            assert_same(*pair)
    elif isinstance(one, np.ndarray):
        np.testing.assert_array_equal(one, other, strict=True)
    else:
        assert one == other


@pytest.mark.parametrize(
    "point",
    [POINT, Point(TWO, (0.3, 0.0), 100, 1000, 1), Point(TWO, (3.0, 4.0), 100, 1e6, 1)],
    ids=["ordinary", "a product without lots", "overloaded"],
)
def test_every_field_of_a_summary_comes_back_bit_for_bit(tmp_path, point):
    replications = simulated(point, range(3))
    cache(tmp_path).add(replications)
    found = cache(tmp_path).find([(point.key, 2), (point.key, 1), (point.key, 7)])
    assert set(found) == {(point.key, 1), (point.key, 2)}
    for _, summary in replications[1:]:
        assert_same(summary, found[point.key, summary.index])


def test_pandas_and_duckdb_read_several_models_and_seeds_with_no_help(tmp_path):
    cache(tmp_path).add(simulated(POINT, range(3)))
    big_seed = 2**62
    cache(tmp_path, queue(), big_seed).add(simulated(Point(queue(), (0.5,), 9, 99, big_seed), [0]))

    rows = pd.read_parquet(tmp_path / "replications")
    assert rows.groupby("product").size().to_dict() == {"A": 4, "=B/../1": 3}
    assert set(rows.model) == {TWO.digest, queue().digest}
    assert rows["mean"].between(rows.minimum, rows.maximum).all()
    assert (rows.bin_counts.map(sum) == rows["count"]).all()
    query = f"SELECT sum(count) FROM '{tmp_path}/replications/**/*.parquet'"
    assert duckdb.sql(query).fetchall() == [(rows["count"].sum(),)]


def test_what_another_study_stored_meanwhile_is_not_stored_twice(tmp_path):
    mine, theirs = cache(tmp_path), cache(tmp_path)
    assert mine.find([(POINT.key, 1)]) == {}
    theirs.add(simulated(POINT, [0, 1]))
    mine.add(simulated(POINT, [1, 2]))
    assert sorted(pd.read_parquet(tmp_path / "replications").replication) == [0, 0, 1, 1, 2, 2]


def flip_a_bit_in_the_sums(path):
    metadata = pq.read_metadata(path)
    column = metadata.row_group(0).column(metadata.schema.names.index("sum1"))
    content = bytearray(path.read_bytes())
    content[column.data_page_offset - 2] ^= 1
    return bytes(content)


@pytest.mark.parametrize(
    "damage",
    [lambda path: path.read_bytes()[:1000], lambda path: b"", flip_a_bit_in_the_sums],
    ids=["truncated", "empty", "one bit flipped"],
)
def test_a_damaged_file_is_set_aside_and_can_be_replaced(tmp_path, caplog, damage):
    cache(tmp_path).add(simulated(POINT, [0]))
    (path,) = tmp_path.rglob("*.parquet")
    cache(tmp_path).add(simulated(POINT, [1]))
    path.write_bytes(damage(path))

    again = cache(tmp_path)
    assert set(again.find([(POINT.key, 0), (POINT.key, 1)])) == {(POINT.key, 1)}
    assert path.name in caplog.text
    assert len(list((tmp_path / "damaged").iterdir())) == 1
    again.add(simulated(POINT, [0]))
    assert sorted(pd.read_parquet(tmp_path / "replications").replication) == [0, 0, 1, 1]


def test_a_file_deleted_during_a_study_is_written_again(tmp_path):
    mine = cache(tmp_path)
    mine.add(simulated(POINT, [0]))
    next(tmp_path.rglob("*.parquet")).unlink()
    assert mine.find([(POINT.key, 0)]) == {}
    mine.add(simulated(POINT, [0]))
    assert len(mine.find([(POINT.key, 0)])) == 1


def test_a_newer_format_is_refused_by_name(tmp_path):
    (tmp_path / "ctpipeline-store.json").write_text(json.dumps({"format": 99}))
    for open_store in (Store, Store.create):
        with pytest.raises(ct.ModelError, match=r"format 99.*Upgrade"):
            open_store(tmp_path)


def test_reading_a_missing_store_does_not_create_it(tmp_path):
    with pytest.raises(ct.ModelError, match="no store at"):
        Store(tmp_path / "typo")
    assert not list(tmp_path.iterdir())


def test_a_sound_file_is_not_set_aside_for_lack_of_memory(tmp_path, monkeypatch):
    def exhausted(*_, **__):
        raise pa.ArrowMemoryError

    cache(tmp_path).add(simulated(POINT, [0]))
    monkeypatch.setattr(pq.ParquetFile, "read", exhausted)
    with pytest.raises(MemoryError):
        cache(tmp_path).find([(POINT.key, 0)])
    assert not (tmp_path / "damaged").exists()


def test_a_long_wait_for_another_writer_is_explained(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("ctpipeline.store.store._QUIET_SECONDS", 0.01)
    with ThreadPoolExecutor(1) as pool:
        with Store.create(tmp_path).writing():
            waiting = pool.submit(Store.create, tmp_path)
            while not (caplog.records or waiting.done()):
                time.sleep(0.01)
            assert not waiting.done()
        assert waiting.result().folder == tmp_path
    assert "Waiting for another process" in caplog.text
