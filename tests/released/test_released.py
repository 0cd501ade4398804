"""What earlier versions wrote must open whole, and give the answers that it gave.

If one of these fails, mend the code or add a migration, as docs/store.md says. Never rewrite the
files of a format that has been released.
"""

import json
import shutil

import pandas as pd
import pytest

import ctpipeline as ct
from ctpipeline.cli.main import run
from ctpipeline.formats.versions import FORMAT
from ctpipeline.kinds import KINDS
from ctpipeline.store import latest
from ctpipeline.store.migrations import current_format, migrated
from ctpipeline.store.store import Store
from ctpipeline.store.studies import list_studies, open_study
from tests.released.write import HERE, STUDIES, answer

STORES = [HERE / f"store-{number}" for number in range(1, current_format() + 1)]
MODELS = [HERE / f"models-{number}" for number in range(1, FORMAT + 1)]
NAMED = [
    pytest.param(kept, name, id=f"{kept.name}-{name}")
    for kept in STORES
    if kept.exists()
    for name in latest.names(Store(kept / "store"))
]


@pytest.fixture(scope="module")
def copies(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    return {kept: Store(shutil.copytree(kept / "store", folder / kept.name)) for kept in STORES}


def assert_gives(table, stored, kind):
    """A later version may add columns. A fit by search ends a little apart on other processors."""
    table = table[list(stored)].reset_index(drop=True)
    is_searched = kind.startswith(("surface", "optimize")) or kind.endswith("moments")
    pd.testing.assert_frame_equal(
        table.astype(object).where(table.notna(), None).infer_objects(),
        stored.astype(object).where(stored.notna(), None).infer_objects(),
        check_dtype=False,
        rtol=1e-4 if is_searched else 1e-9,
        atol=1e-12,
    )


def without_bytes(data):
    """Another build of zlib packs the same array otherwise."""
    if isinstance(data, dict):
        packed = {"data"} if data.keys() == {"dtype", "shape", "data"} else set()
        return {key: without_bytes(data[key]) for key in data.keys() - packed}
    return [without_bytes(each) for each in data] if isinstance(data, list) else repr(data)


def test_the_current_format_is_kept_with_every_kind_of_study():
    assert STORES[-1].exists(), "run: python -m tests.released.write"
    store = Store(STORES[-1] / "store")
    assert latest.names(store) == sorted(STUDIES)
    assert set(ct.studies(store=store.folder)["kind"]) == set(KINDS)


@pytest.mark.parametrize(("kept", "name"), NAMED)
def test_no_field_is_lost_and_none_is_made_up(copies, kept, name):
    study = open_study(copies[kept], name)
    version, kind = study.overview.format, study.overview.kind
    for file, part in {
        "study.json": study.overview,
        "request.json": study.request,
        "provenance.json": study.provenance,
        "result.json": study.result,
    }.items():
        stored = json.loads(migrated((study.folder / file).read_bytes(), version, kind, file))
        assert without_bytes(json.loads(part.model_dump_json())) == without_bytes(stored), file
    for model in study.overview.models:
        assert ct.load_factory(copies[kept].model_file(model.digest)).name == model.name


@pytest.mark.parametrize(("kept", "name"), NAMED)
def test_it_gives_its_stored_table_and_its_old_answers(copies, kept, name):
    folder = copies[kept].folder
    result = ct.load_study(name, store=folder)
    estimates = open_study(copies[kept], name).folder / "estimates.parquet"
    assert_gives(result.table(), pd.read_parquet(estimates), name)
    asked = map(json.loads, (kept / "answers.jsonl").read_text().splitlines())
    asked = [each for each in asked if each["study"] == name]
    assert asked
    for each in asked:
        table = answer(folder, name, result, each["question"])
        assert_gives(table, pd.DataFrame(each["answer"]), name)


@pytest.mark.parametrize(("kept", "name"), NAMED)
def test_it_makes_a_report(copies, kept, name):
    study = open_study(copies[kept], name)
    assert run(["report", name, "--store", str(copies[kept].folder)]) == 0
    page = (study.folder / "report.html").read_text(encoding="utf-8")
    assert study.id in page
    assert study.overview.models[0].digest in page


@pytest.mark.parametrize("kept", STORES, ids=lambda kept: kept.name)
def test_it_takes_new_studies_and_can_be_pruned(tmp_path, kept):
    folder = shutil.copytree(kept / "store", tmp_path / "store")
    before = pd.read_parquet(folder / "replications")
    result = ct.simulate("example:single-queue", load=0.5, precision=0.2, store=folder)
    after = pd.read_parquet(folder / "replications")
    new = after[~after["point"].isin(before["point"])]
    assert (len(after) - len(new), new["moves"].sum()) == (len(before), result.moves)
    (file, *_) = folder.glob(f"replications/model={new['model'].iloc[0]}/*/*/*.parquet")
    columns = before.drop(columns=["model", "engine", "seed"]).dtypes.to_dict()
    assert columns.items() <= pd.read_parquet(file).dtypes.to_dict().items()

    assert run(["prune", "--older-than", "0", "--store", str(folder)]) == 0
    assert len(list_studies(Store(folder))) == len(latest.names(Store(folder)))
    assert len(pd.read_parquet(folder / "replications")) == len(before)


def assert_holds(data, meaning):
    """A later version may have more keys."""
    if isinstance(meaning, dict):
        for key, value in meaning.items():
            assert_holds(data[key], value)
    elif isinstance(meaning, list):
        for pair in zip(data, meaning, strict=True):
            assert_holds(*pair)
    else:
        assert data == meaning


@pytest.mark.parametrize("form", ["model.yaml", "model.json", "model.xlsx", "tables"])
@pytest.mark.parametrize("kept", MODELS, ids=lambda kept: kept.name)
def test_a_model_file_means_what_it_meant(kept, form):
    meaning = json.loads((kept / "meaning.json").read_text())
    assert_holds(ct.load_factory(kept / form).model_dump(mode="json"), meaning)
