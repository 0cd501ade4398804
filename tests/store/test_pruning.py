from ctpipeline.store.pruning import prune
from ctpipeline.store.store import Store
from ctpipeline.store.studies import list_studies
from tests.runner.toy import queue, run_toy


def test_only_what_no_other_study_uses_goes_with_a_study(tmp_path):
    kept, changed = queue(), queue(1.1)
    for factory, seed in ((changed, 1), (kept, 2), (kept, 1), (kept, 1)):
        run_toy(factory, store=tmp_path, precision=0.9, seed=seed)
    store = Store(tmp_path)
    assert len(prune(store, list_studies(store)[1:])) == 3
    assert list(tmp_path.glob("models/*")) == [store.model_file(kept.digest)]
    (partition,) = tmp_path.glob("replications/*/*/*")
    assert (partition.parts[-3], partition.name) == (f"model={kept.digest}", "seed=1")
