import inspect
import io
import json
import os
import shlex
import subprocess
import sys
from pkgutil import resolve_name

import pandas as pd
import pytest

import ctpipeline as ct
from ctpipeline.cli.main import build_app, run
from ctpipeline.cli.options import StudyOptions
from ctpipeline.kinds import KINDS
from ctpipeline.store.store import Store
from ctpipeline.store.studies import open_study

QUEUE = "example:single-queue"


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("ctpipeline.flows.server.prefect_server", None)
    return lambda line: (run(shlex.split(line)), *capsys.readouterr())


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("curve missing.yaml", "missing.yaml"),
        (f"curve {QUEUE} --loads 0.7 1", "between 0 and 1"),
        (f"curve {QUEUE} --loads -0.5 0.9", "between 0 and 1"),
        (f"curve {QUEUE} --loads 0.7", "--loads"),
        (f"curve {QUEUE} --percentiles 0.95", "Write 95"),
        (f"curve {QUEUE} --precision nan", "precision"),
        (f"curve {QUEUE} --method guess", "method"),
        (f"curve {QUEUE} --products Z", "'Z'"),
        (f"curve {QUEUE} --max-moves 0", "max_moves"),
        (f"curve {QUEUE} --precison 2%", "--precision"),
        (f"curve {QUEUE} --set nonsense", "nonsense"),
        (f"curve {QUEUE} --scheduler nowhere", "tcp://HOST:PORT"),
        (f"curve {QUEUE} --scheduler tcp://127.0.0.1:1 --workers 2", "its own workers"),
        (f"curve {QUEUE} --workers -1", "workers"),
        (f"curve {QUEUE} --cluster-class no_such.Cluster", "Install its package"),
        (f"curve {QUEUE} --cluster-class pathlib.Path", "not a Dask cluster class"),
        (f"curve {QUEUE} --cluster-option cores", "NAME=VALUE"),
        (f"curve {QUEUE} --tls-cert cert.pem", "tls://"),
        (f"curve {QUEUE} --scheduler tls://127.0.0.1:1", "--tls-cert"),
        (f"curve {QUEUE} --store {__file__}", "it is a file"),
        (f"simulate {QUEUE} --load 85", "write 0.85"),
        (f"simulate {QUEUE} --set A.start_rate=1.2", "tool"),
        ("curv", "curve"),
    ],
)
def test_bad_input_exits_2_before_anything_starts(command, tmp_path, line, message):
    code, out, err = command(line)
    assert (code, out) == (2, "")
    assert message in err
    assert not list(tmp_path.iterdir())


def test_csv_and_json_hold_every_digit_of_the_python_result(command):
    expected = ct.simulate(QUEUE, load=0.6, percentiles=[50, 99.5], precision=0.05, seed=4).table()
    line = f"simulate {QUEUE} --load 60% --percentiles 50 p99.5 --precision 5% --seed 4 --direct"
    code, out, err = command(f"{line} --format csv")
    assert code == 0
    assert "target ±5%" in err
    table = pd.read_csv(io.StringIO(out))
    assert table.to_dict("records") == expected.to_dict("records")

    _, out, err = command(f"{line} --format json")
    assert json.loads(out) == expected.to_dict("records")
    assert "simulated 0 moves" in err


def test_an_exhausted_budget_exits_3_with_the_result_and_a_plain_warning(command):
    code, out, err = command(f"simulate {QUEUE} --precision 0.01% --max-moves 2e6 --direct")
    assert code == 3
    assert "p95" in out
    assert "Warning: " in err
    assert "StudyWarning" not in err


def test_the_recorded_command_gives_the_same_numbers(command, tmp_path):
    factory = ct.load_factory("example:small-fab")
    result = ct.simulate(factory, load=0.6, percentiles=[80], precision=0.1, store=tmp_path / "a")
    recorded = open_study(Store(tmp_path / "a")).provenance.command
    code, out, _ = command(f"{recorded.removeprefix('ctpipeline')} --direct --format json")
    assert code == 0
    assert json.loads(out) == result.table().to_dict("records")


def test_set_changes_the_model(command):
    _, out, _ = command(f"capacity {QUEUE} --set tool.tools=2 --format json")
    assert json.loads(out)[0]["utilization"] == pytest.approx(0.4)


def test_convert_loads_back_equal_and_overwrites_nothing_unasked(command):
    assert command("convert example:small-fab fab.yaml")[0] == 0
    code, _, err = command(f"convert {QUEUE} fab.yaml")
    assert (code, "--force" in err) == (2, True)
    assert ct.load_factory("fab.yaml") == ct.load_factory("example:small-fab")
    assert command(f"convert {QUEUE} fab.yaml --force")[0] == 0
    assert ct.load_factory("fab.yaml") == ct.load_factory(QUEUE)


@pytest.mark.parametrize("kind", KINDS)
def test_each_field_of_a_request_has_its_flag(kind):
    flags = inspect.signature(resolve_name(f"ctpipeline.cli.{kind}:{kind}")).parameters
    request = KINDS[kind].request_type
    assert request.kind == kind
    assert set(request.model_fields) <= {*flags, *StudyOptions.__dataclass_fields__}


def test_every_help_works_and_loads_nothing_heavy():
    names = [name for name in build_app() if not name.startswith("-")]
    code = (
        "import sys; from ctpipeline.cli.main import run\n"
        f"assert not any(run([*line, '--help']) for line in {[[], *([n] for n in names)]})\n"
        "heavy = {'prefect', 'dask', 'numba', 'pandas', 'scipy', 'pyarrow'} & set(sys.modules)\n"
        "assert not heavy, heavy"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_name_that_the_terminal_cannot_show_is_escaped(tmp_path):
    model = ct.load_factory("example:single-queue").model_copy(update={"name": "Zoë"})
    ct.save_factory(model, tmp_path / "model.yaml")
    done = subprocess.run(
        [sys.executable, "-m", "ctpipeline", "capacity", tmp_path / "model.yaml"],
        env={**os.environ, "PYTHONIOENCODING": "ascii"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "Zo\\xeb: capacity" in done.stdout
