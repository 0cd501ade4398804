import json
import socket

import httpx

from tests.flows.processes import listening, until

CURVE = "ctpipeline curve example:single-queue --loads 60% 80% --precision 2% --format csv"


def test_with_nothing_configured_it_matches_direct_and_leaves_nothing(start, tmp_path):
    flow = start(f"{CURVE} --workers 2")
    flow.until(lambda: "Dask's dashboard" in flow.stderr)
    flow.popen.suspend()
    addresses = listening(flow)
    assert {address.ip for address in addresses} == {"127.0.0.1"}
    (port,) = (at.port for at, by in addresses.items() if "server_process" in str(by.cmdline()))
    answer = httpx.post(f"http://127.0.0.1:{port}/api/flows/filter", trust_env=False, timeout=120)
    assert answer.status_code == 401
    flow.popen.resume()

    direct = start(f"{CURVE} --direct --store other")
    assert (flow.finish(), direct.finish()) == (0, 0)
    assert flow.stdout == direct.stdout
    assert flow.stdout.startswith("product,load,start_rate,statistic,estimate,lower,upper\n")
    chart = flow.stderr.partition("Chart:")[2].split()[0]
    assert (tmp_path / chart).read_bytes().startswith(b"\x89PNG")
    assert not (tmp_path / "home/.prefect").exists()
    assert not list((tmp_path / "tmp").glob("ctpipeline*"))


def test_the_server_shows_stages_progress_table_and_chart(start, joined, served):
    study = start(f"{CURVE} --workers 1", **joined)
    assert study.finish() == 0
    run = served.newest_run()
    assert (run["name"], run["state_type"]) == ("curve of single-queue", "COMPLETED")

    of_run = {"flow_runs": {"id": {"any_": [run["id"]]}}}
    stages = {"pilot", "simulate", "fit", "check", "conclude"}
    until(lambda: stages <= {t["name"].split("-")[0] for t in served.list("task_runs", **of_run)})
    shown = {each["type"]: each["data"] for each in served.artifacts(run)}
    assert shown["progress"] == 100
    assert shown["image"].startswith("data:image/png;base64,iVBOR")
    assert len(json.loads(shown["table"])) == len(study.stdout.splitlines()) - 1
    assert "Single queue" in shown["markdown"]

    again = start(CURVE, **joined)
    assert again.finish() == 0
    assert again.stdout == study.stdout
    assert "simulated 0 moves" in again.stderr
    assert "Dask" not in again.stderr


def test_an_unreachable_prefect_server(start, joined):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}/api"
        study = start(CURVE, **{**joined, "PREFECT_API_URL": url})
        assert study.finish() == 1
    assert f"Cannot use the Prefect server at {url}" in study.stderr
