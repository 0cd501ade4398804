import json
import socket
from contextlib import suppress
from pathlib import Path

import httpx
import psutil

from ctpipeline.kinds import KINDS
from tests.flows.processes import until

CURVE = "ctpipeline curve example:single-queue --loads 60% 80% --precision 2% --format csv"


def test_with_nothing_configured_it_matches_direct_and_leaves_nothing(start, tmp_path):
    (tmp_path / "tmp").mkdir()
    flow = start(f"{CURVE} --workers 2", TMPDIR=str(tmp_path / "tmp"))
    flow.until(lambda: "Pilot:" in flow.stderr)
    listening = set()
    for process in (flow.popen, *flow.descendants):
        with suppress(psutil.NoSuchProcess):
            listening |= {c.laddr.ip for c in process.net_connections() if c.status == "LISTEN"}
    assert listening == {"127.0.0.1"}
    direct = start(f"{CURVE} --direct --store other")
    assert (flow.finish(), direct.finish()) == (0, 0)
    assert flow.stdout == direct.stdout
    assert flow.stdout.startswith("product,load,start_rate,statistic,estimate,lower,upper\n")
    chart = flow.stderr.partition("Chart:")[2].split()[0]
    assert (tmp_path / chart).read_bytes().startswith(b"\x89PNG")
    assert not (tmp_path / "home/.prefect").exists()
    assert not list((tmp_path / "tmp").glob("ctpipeline*"))


def test_the_server_shows_stages_progress_table_and_chart(start, joined, api):
    study = start(f"{CURVE} --workers 1", **joined)
    assert study.finish() == 0
    run = api("flow_runs", sort="START_TIME_DESC")[0]
    assert (run["name"], run["state_type"]) == ("curve of single-queue", "COMPLETED")

    of_run = {"flow_runs": {"id": {"any_": [run["id"]]}}}
    stages = {"pilot", "simulate", "fit", "check", "conclude"}
    until(lambda: stages <= {t["name"].split("-")[0] for t in api("task_runs", **of_run)}, 60)
    shown = {each["type"]: each["data"] for each in api("artifacts", **of_run)}
    assert shown["progress"] == 100
    assert shown["image"].startswith("data:image/png;base64,iVBOR")
    assert len(json.loads(shown["table"])) == len(study.stdout.splitlines()) - 1
    assert "Single queue" in shown["markdown"]

    again = start(CURVE, **joined)
    assert again.finish() == 0
    assert again.stdout == study.stdout
    assert "simulated 0 moves" in again.stderr
    assert "Dask" not in again.stderr


def test_a_bad_parameter_fails_the_run_in_our_words(start, joined, api, tmp_path):
    Path(tmp_path, "launch.py").write_text(
        "from ctpipeline.flows.curve import curve\n"
        "curve(study={'percentiles': [0.95]}, cluster={}, return_state=True)\n"
    )
    launch = start("launch", PREFECT_LOGGING_LEVEL="CRITICAL", **joined)
    assert launch.finish() == 0
    state = api("flow_runs", sort="START_TIME_DESC")[0]["state"]
    assert state["type"] == "FAILED"
    assert "Write 95, not 0.95" in state["message"]


def test_every_form_has_labels_help_and_defaults(start, joined, tmp_path):
    Path(tmp_path, "forms.py").write_text(
        "from pkgutil import resolve_name\n"
        f"for kind in {list(KINDS)}:\n"
        "    print(resolve_name(f'ctpipeline.flows.{kind}:{kind}').parameters.model_dump_json())\n"
    )
    forms = start("forms", **joined)
    assert forms.finish() == 0
    schemas = list(map(json.loads, forms.stdout.splitlines()))
    assert len(schemas) == len(KINDS)
    for schema in schemas:
        assert not schema["required"]
        assert all(field["title"][0].isupper() for field in schema["properties"].values())
        for name in ("study", "cluster"):
            part = schema["definitions"][schema["properties"][name]["$ref"].split("/")[-1]]
            assert all(field["description"] for field in part["properties"].values())


def test_an_unreachable_prefect_server(start, joined):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}/api"
        study = start(CURVE, **{**joined, "PREFECT_API_URL": url})
        assert study.finish() == 1
    assert f"Cannot use the Prefect server at {url}" in study.stderr


def test_the_temporary_server_needs_its_password(server):
    answer = httpx.post(f"{server.api_url}/flows/filter", trust_env=False, timeout=60)
    assert answer.status_code == 401
