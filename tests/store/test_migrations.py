"""What happens to a study when the software around it changes."""

import json
import shutil
import warnings

import pandas as pd
import pytest

import ctpipeline as ct
from ctpipeline.store import migrations
from ctpipeline.store.store import Store
from ctpipeline.store.studies import open_study
from tests.runner.toy import queue


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("store")
    return folder, ct.simulate(queue(), load=0.6, precision=0.1, store=folder).table()


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original[0], tmp_path / "store")


def edit(folder, file, change):
    (path,) = folder.glob(f"studies/*/{file}")
    data = json.loads(path.read_bytes())
    change(data)
    path.write_text(json.dumps(data))


def test_a_migration_opens_a_study_whose_field_was_renamed(original, folder, monkeypatch):
    def rename(kind, file, data):
        if (kind, file) == ("simulate", "result.json"):
            data["notes"] = data.pop("remarks")

    edit(folder, "result.json", lambda data: data.update(remarks=[*data.pop("notes"), "Kept."]))
    with pytest.raises(ct.ModelError, match="Cannot read"):  # It must not be dropped in silence.
        ct.load_study(store=folder)

    monkeypatch.setattr(migrations, "MIGRATIONS", [*migrations.MIGRATIONS, rename])
    old = ct.load_study(store=folder)
    assert old.notes[-1] == "Kept."
    assert old.table().equals(original[1])
    ct.simulate(queue(), load=0.6, precision=0.1, store=folder)
    assert ct.load_study(store=folder).table().equals(original[1])

    monkeypatch.undo()
    with pytest.raises(ct.ModelError, match=r"store .* has format \d+.*Upgrade"):
        ct.load_study(store=folder)


def test_a_study_copied_from_a_newer_store_is_refused_by_name(folder):
    edit(folder, "study.json", lambda data: data.update(format=99, colour="red"))
    with pytest.raises(ct.ModelError, match=r"Study \w+ has format 99.*Upgrade"):
        ct.load_study(store=folder)


@pytest.mark.parametrize("array", [{"data": "AAAA"}, {}, {"data": None}], ids=str)
def test_a_damaged_array_is_put_in_words(folder, array):
    edit(folder, "result.json", lambda data: data["observation"]["samples"]["A"].update(lots=array))
    with pytest.raises(ct.ModelError, match=r"result\.json: it is damaged"):
        ct.load_study(store=folder)


def test_other_software_says_so_if_it_no_longer_gives_the_stored_estimates(folder):
    edit(folder, "provenance.json", lambda data: data["versions"].update(scipy="0.1"))
    with warnings.catch_warnings(action="error"):
        ct.load_study(store=folder)

    path = open_study(Store(folder)).folder / "estimates.parquet"
    pd.read_parquet(path).assign(upper=lambda table: 1.002 * table["upper"]).to_parquet(path)
    with pytest.warns(ct.StudyWarning, match=r"differ by more than 0.1%.*estimates.parquet"):
        ct.load_study(store=folder)
