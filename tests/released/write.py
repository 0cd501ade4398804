"""Writes this version's store and model files beside those of earlier formats.

Run it as `python -m tests.released.write`. It leaves a format that is already here alone. Only
before a format's first release may `--replace` write it again.
"""

import argparse
import contextlib
import io
import json
import shutil
import tempfile
import warnings
from pathlib import Path

import pandas as pd

import ctpipeline as ct
from ctpipeline.cli.main import run
from ctpipeline.formats.versions import FORMAT
from ctpipeline.store import latest
from ctpipeline.store.migrations import current_format
from ctpipeline.store.store import Store
from ctpipeline.store.studies import open_study

HERE = Path(__file__).parent
EVERY_KEY = HERE.parent / "formats" / "every_key.yaml"

# Cycle times that vary little fill few bins, which keeps the store small.
CELL = """\
name: Cell
tool_groups: [{{name: etch, tools: {tools}}}, {{name: bake}}]
products:
  - name: A
    start_rate: 0.4
    lot_size: 25
    route:
      - {{tool_group: etch, time: "gamma(mean=2, cv=0.3)"}}
      - {{tool_group: bake, time: 0.5}}
      - {{time: 100}}
  - name: B
    start_rate: 0.3
    route: [{{tool_group: etch, time: "uniform(1.5, 2.5)"}}, {{time: 110}}]
"""
P95 = {"percentiles": [95], "max_moves": 3_000_000}
MIXES = {**P95, "loads": (0.6, 0.7), "shares": {"A": (0.4, 0.7)}}
STUDIES = {
    "simulate": (ct.simulate, P95),
    "simulate-moments": (ct.simulate, {**P95, "method": "moments"}),
    "simulate-cornish-fisher": (ct.simulate, {**P95, "method": "cornish-fisher"}),
    "simulate-unconverged": (ct.simulate, {"precision": 0.001, "max_moves": 2_000}),
    "compare": (ct.compare, P95),
    "curve": (ct.estimate_curve, {**P95, "loads": (0.6, 0.8)}),
    "curve-moments": (ct.estimate_curve, {**P95, "loads": (0.6, 0.8), "method": "moments"}),
    "surface": (ct.estimate_surface, MIXES),
    "surface-ratios": (ct.estimate_surface, {**MIXES, "method": "ratios"}),
    "optimize": (ct.optimize_mix, {**MIXES, "limits": {"A": {"p95": 106}}}),
    "uncertainty": (
        ct.propagate_uncertainty,
        {**P95, "observations": 2_000, "draws": 20, "sweep": [4_000], "loads": (0.6, 0.7)},
    ),
}

# A question is a method of the result with its arguments, or the flags of `ctpipeline query`.
OTHERS = {"statistics": ["std", "p80"], "confidence": 0.9}
AT_LOAD = [("table", OTHERS), ("on_time", {"limit": 105}), ("flow", {}), ("tool_groups", {})]
QUESTIONS = {
    "simulate": [*AT_LOAD, "--time-unit days", "--due 105"],
    "compare": [("table", OTHERS), ""],
    "curve": [
        *AT_LOAD,
        ("points", {}),
        "--load 0.73 --statistic p90",
        "--limit 106 --product A --rate-unit wafers/week",
        "--wip --load 0.65",
        "--x-factor --load 0.65",
    ],
    "surface": [
        ("table", {"mixes": [{"A": 0.45, "B": 0.55}], "loads": [0.63], **OTHERS}),
        ("capacities", {}),
        ("regions", {}),
        "--mix A=0.6 B=0.4 --load 0.68 --product B",
    ],
    "optimize": [("checks", {}), ""],
    "uncertainty": [
        *((name, {}) for name in ("bottlenecks", "contributions", "sweep", "band", "noise")),
        ("errors", {}),
        "",
    ],
}


def answer(store, name, result, question):
    """As a table, from the study of this name, whose result is given."""
    if not isinstance(question, str):
        method, arguments = question
        return getattr(result, method)(**arguments)
    with contextlib.redirect_stdout(io.StringIO()) as output:
        code = run(["query", name, "--store", str(store), "--format", "csv", *question.split()])
    assert code == 0, f"ctpipeline query {name} {question}"
    return pd.read_csv(io.StringIO(output.getvalue()))


def write_store(folder):
    """The models and the store go by relative paths, since a study records its command."""
    Path("cell.yaml").write_text(CELL.format(tools=2))
    Path("more.yaml").write_text(CELL.format(tools=3))
    store, lines = Store.create("store"), []
    for name, (function, arguments) in STUDIES.items():
        models = ["cell.yaml", "more.yaml"] if function is ct.compare else ["cell.yaml"]
        result = function(*models, store="store", **arguments)
        study = open_study(store)
        # Later versions write these again, and each page holds a megabyte of scripts.
        for file in ("report.html", "chart.png"):
            (study.folder / file).unlink(missing_ok=True)
        latest.record(store, name, study.folder, succeeded=True)
        for question in QUESTIONS[study.overview.kind]:
            table = answer("store", name, result, question)
            columns = table.astype(object).where(table.notna(), None).to_dict("list")
            lines.append(json.dumps({"study": name, "question": question, "answer": columns}))
    left_out = shutil.ignore_patterns(".ctpipeline-*")
    shutil.copytree("store", folder / "store", ignore=left_out)
    for copy in folder.glob("store/latest/*.parquet"):
        copy.unlink()
    (folder / "answers.jsonl").write_text("".join(f"{line}\n" for line in lines))


def write_models(folder):
    factory = ct.load_factory(EVERY_KEY)
    for name in ("model.yaml", "model.json", "model.xlsx", "tables"):
        ct.save_factory(factory, folder / name)
    # With its defaults, so that a later change of one shows.
    (folder / "meaning.json").write_text(f"{factory.model_dump_json()}\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replace", action="store_true", help="for a format not yet released")
    replace = parser.parse_args().replace
    writers = {f"store-{current_format()}": write_store, f"models-{FORMAT}": write_models}
    for name, write in writers.items():
        if (HERE / name).exists() and not replace:
            print(f"{name} is already here.")
            continue
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            with warnings.catch_warnings(action="ignore", category=ct.StudyWarning):
                write(Path(scratch, name))
            shutil.rmtree(HERE / name, ignore_errors=True)
            shutil.copytree(name, HERE / name)
        size = sum(path.stat().st_size for path in (HERE / name).rglob("*") if path.is_file())
        print(f"Wrote {name}: {size / 1000:,.0f} kB.")


if __name__ == "__main__":
    main()
