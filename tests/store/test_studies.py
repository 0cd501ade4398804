import subprocess
import sys

import pandas as pd
import pytest

import ctpipeline as ct
from ctpipeline.store.store import Store
from ctpipeline.store.studies import list_studies, open_study
from tests.runner.toy import queue, run_toy

ASKED = {"load": 0.6, "percentiles": [95], "precision": 0.05, "seed": 3}


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("store")
    run_toy(store=folder, precision=0.9)
    return Store(folder), ct.simulate(queue(name="Second name"), store=folder, **ASKED)


def test_a_study_comes_back_whole(filled):
    store, result = filled
    study = open_study(store)
    assert study.request == type(study.request).checked(**ASKED)
    (model,) = study.overview.models
    assert model.name == "Second name"
    assert ct.load_factory(store.model_file(model.digest)) == queue()
    assert (study.provenance.seed, study.provenance.study) == (3, study.id)
    assert study.provenance.iterations[-1].moves == result.moves
    for table in (
        ct.load_study(store=store.folder).table(),
        pd.read_parquet(study.folder / "estimates.parquet"),
    ):
        pd.testing.assert_frame_equal(table, result.table(), check_exact=True)
    assert (study.folder / "report.html").is_file()


def test_studies_are_listed_newest_first(filled):
    assert ct.studies(store=filled[0].folder).kind.tolist() == ["simulate", "toy"]


def test_a_study_is_found_by_id_prefix_or_folder(filled):
    store, _ = filled
    for study in list_studies(store):
        for name in (study.id, study.id[:-1], study.folder.name, f"{study.folder}/"):
            assert open_study(store, name).folder == study.folder
    with pytest.raises(ct.ModelError, match="2 studies start with"):
        open_study(store, "")
    with pytest.raises(ct.ModelError, match="Did you mean 'latest'"):
        open_study(store, "lattest")


def test_a_kind_from_a_later_version_is_listed_but_refused_by_name(filled):
    with pytest.raises(ct.ModelError, match=r"kind 'toy'.*Upgrade"):
        _ = list_studies(filled[0])[-1].result


def test_a_damaged_study_does_not_hide_the_others(tmp_path, caplog):
    kept, damaged = (run_toy(store=tmp_path, precision=0.9)[1].id for _ in range(2))
    (open_study(Store(tmp_path), damaged).folder / "study.json").write_text("{")
    assert ct.studies(store=tmp_path).study.tolist() == [kept]
    assert "study.json: it is damaged" in caplog.text


def test_reading_a_study_loads_neither_prefect_nor_dask_nor_numba(filled):
    code = (
        "import sys, ctpipeline as ct; ct.load_study(store=sys.argv[1]).table();"
        "assert not {'prefect', 'dask', 'distributed', 'numba'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, filled[0].folder], check=True)
