import os
import shutil
import signal
import socket
import sqlite3
import threading

import httpx
import pytest
import yaml

import ctpipeline as ct
from ctpipeline.examples import example_file
from ctpipeline.kinds import KINDS
from tests.flows.processes import listening, stored_moves, until
from tests.flows.served import Served
from tests.wheel import ROOT, unpacked_wheel

LOOSE = {"load": 0.5, "precision": 0.2}


def schedules(served, name):
    found = (each["schedule"] for each in served.deployment(name)["schedules"])
    return sorted((each["cron"], each["timezone"]) for each in found)


def test_every_kind_has_a_form_with_labels_help_and_defaults(served):
    for kind in KINDS:
        schema = served.deployment(kind)["parameter_openapi_schema"]
        assert not schema.get("required")
        assert all(field["title"][0].isupper() for field in schema["properties"].values())
        for name in ("study", "cluster"):
            part = schema["definitions"][schema["properties"][name]["$ref"].split("/")[-1]]
            assert all(field["description"] for field in part["properties"].values())
            assert "null" not in str([each.get("anyOf") for each in part["properties"].values()])


def test_it_listens_on_loopback_and_wants_its_password(served):
    assert {address.ip for address in listening(served.process)} == {"127.0.0.1"}
    answer = httpx.post(f"{served.address}/api/flows/filter", trust_env=False, timeout=120)
    assert answer.status_code == 401


def test_a_launch_waits_while_the_database_is_busy(served):
    path = f"/deployments/{served.deployment('curve')['id']}/create_flow_run"
    state = {"type": "SCHEDULED", "state_details": {"scheduled_time": "2999-01-01T00:00:00Z"}}
    database = served.process.folder / "ctpipeline-results/.ctpipeline-server/prefect.db"
    writer = sqlite3.connect(database, timeout=60, check_same_thread=False)
    writer.execute("BEGIN IMMEDIATE")
    threading.Timer(1, writer.close).start()

    run = served.call(path, {"name": "patient", "state": state})

    made = served.list("flow_runs", flow_runs={"name": {"any_": ["patient"]}})
    assert [each["id"] for each in made] == [run["id"]]
    served.call(f"/flow_runs/{run['id']}", method="DELETE")


def test_a_schedule_fires_and_only_what_changed_is_simulated(served):
    folder = served.process.folder
    model, store = folder / "deployments/queue.yaml", folder / "ctpipeline-results"
    shutil.copyfile(example_file("single-queue"), model)
    assert schedules(served, "nightly-refresh") == [("* * * * *", "Asia/Tokyo")]

    served.set_paused("nightly-refresh", False)
    try:
        query = {
            "deployments": {"name": {"any_": ["nightly-refresh"]}},
            "flow_runs": {"state": {"type": {"any_": ["RUNNING"]}}},
        }
        (first,) = until(lambda: served.list("flow_runs", **query), pause=0.5)
    finally:
        served.set_paused("nightly-refresh", True)
    assert first["auto_scheduled"]
    assert served.reached(served.launch("nightly-refresh"))["state_type"] == "CANCELLED"

    state = served.reached(first)["state"]
    assert state["type"] == "FAILED"
    assert "1 of 2 studies" in state["message"]
    assert "broken.yaml" in state["message"]
    before, moves = ct.load_study("queue", store=store), stored_moves(folder)

    listing = folder / "deployments/nightly.yaml"
    listing.write_text(listing.read_text().replace("  - {model: broken.yaml}\n", ""))
    second = served.reached(served.launch("nightly-refresh"))
    assert second["state_type"] == "COMPLETED"
    assert "Nothing was simulated" in served.artifacts(second)[0]["data"]
    assert stored_moves(folder) == moves

    model.write_text(model.read_text().replace("mean: 1", "mean: 1.1"))
    third = served.reached(served.launch("nightly-refresh"))
    assert third["state_type"] == "COMPLETED"
    reports = {each["description"]: each["data"] for each in served.artifacts(third)}
    assert "rose beyond the noise" in reports["How queue moved"]
    after = ct.load_study("queue", store=store)
    assert after.capacity.start_rate == pytest.approx(before.capacity.start_rate / 1.1)


def test_from_a_wheel_and_without_a_password(start, tmp_path, tmp_path_factory):
    wheel = unpacked_wheel(tmp_path_factory)
    served = Served(start("ctpipeline serve --port 0", PYTHONPATH=wheel))
    assert any(str(wheel) in " ".join(each.cmdline()) for each in served.process.children())

    # From the store, since the engine would be compiled anew in another folder.
    ct.simulate("example:single-queue", store=tmp_path / "ctpipeline-results", **LOOSE)
    run = served.launch("simulate", model="example:single-queue", study=LOOSE)
    for foreign in ({"Origin": "http://other.example"}, {"Host": "other.example"}):
        answer = httpx.get(served.address, headers=foreign, trust_env=False, timeout=120)
        assert answer.status_code == 403
    second = start("ctpipeline serve --port 0")
    assert second.finish() == 1
    assert "Another `ctpipeline serve`" in second.stderr
    assert served.reached(run)["state_type"] == "COMPLETED"

    served.process.popen.kill()
    assert served.process.finish() == -signal.SIGKILL
    assert not list((tmp_path / "home").iterdir())


def test_ctrl_c_and_a_restart(start, tmp_path):
    nightly = tmp_path / "list.yaml"
    nightly.write_text("{cron: 0 2 29 2 *, timezone: UTC, studies: [{model: fab.yaml}]}")
    served = Served(start("ctpipeline serve --port 0 --nightly list.yaml"))
    added = [{"schedule": {"cron": "0 3 29 2 *", "timezone": "UTC"}}]
    for name in ("curve", "nightly-refresh"):
        served.call(f"/deployments/{served.deployment(name)['id']}/schedules", added)
    served.set_paused("curve", True)
    flow = served.deployment("curve")["flow_id"]
    cut_off = served.call("/flow_runs/", {"flow_id": flow, "state": {"type": "RUNNING"}})
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        waiting = served.launch(
            "simulate", model="example:single-queue", cluster={"scheduler": address}
        )
        assert served.reached(waiting, "RUNNING")["state_type"] == "RUNNING"
        os.killpg(served.process.popen.pid, signal.SIGINT)
        assert served.process.finish() == 0

    nightly.write_text(nightly.read_text().replace("UTC", "Europe/Berlin"))
    served = Served(start("ctpipeline serve --port 0"))
    assert schedules(served, "nightly-refresh") == [
        ("0 2 29 2 *", "Europe/Berlin"),
        ("0 3 29 2 *", "UTC"),
    ]
    assert not served.deployment("nightly-refresh")["paused"]
    assert schedules(served, "curve") == [("0 3 29 2 *", "UTC")]
    assert served.deployment("curve")["paused"]
    ends = [served.reached(each)["state_type"] for each in (waiting, cut_off)]
    assert ends == ["CANCELLED", "CRASHED"]


def test_it_joins_a_configured_server(start, served, joined):
    before = served.deployment("curve")
    store = served.process.folder / "ctpipeline-results"
    second = Served(start("ctpipeline serve --store", store, **joined), served.password)
    assert second.address == served.address
    assert not second.process.children()
    assert served.deployment("curve")["updated"] > before["updated"]
    second.process.popen.terminate()
    assert second.process.finish() == 0
    assert not served.deployment("curve")["paused"]


def test_listening_beyond_loopback_needs_a_password(start, tmp_path):
    refused = start("ctpipeline serve --host 0.0.0.0 --port 0")
    assert refused.finish() == 2
    assert "Set a password first" in refused.stderr
    assert not (tmp_path / "ctpipeline-results").exists()


def test_a_port_that_is_taken(start):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        refused = start(f"ctpipeline serve --port {taken.getsockname()[1]}")
        assert refused.finish() == 1
    assert "choose another --port" in refused.stderr


def test_the_recipe_for_a_work_pool(start, served, joined, tmp_path):
    shutil.copytree(ROOT / "deployments", tmp_path / "deployments")
    recipe = (tmp_path / "deployments/prefect.yaml").read_text()
    create, deploy, work = (line[1:] for line in recipe.splitlines() if "#     prefect" in line)
    for line in (create, deploy):
        command = start(line, **joined)
        assert command.finish() == 0, command.stdout + command.stderr
    names = {each["name"] for each in yaml.safe_load(recipe)["deployments"]}
    assert names == {f"team-{name}" for name in (*KINDS, "nightly-refresh")}
    assert all(served.deployment(name)["work_pool_name"] == "ctpipeline" for name in names)
    assert schedules(served, "team-nightly-refresh") == [("0 2 * * *", "UTC")]
    served.set_paused("team-nightly-refresh", True)

    entry = {"name": "loose", "kind": "simulate", "model": "example:single-queue", **LOOSE}
    listing = {"cluster": {"workers": 1}, "studies": [entry]}
    (tmp_path / "deployments/nightly.yaml").write_text(yaml.safe_dump(listing))
    run = served.launch("team-nightly-refresh")
    worker = start(work, "--run-once", **joined)
    assert worker.finish() == 0
    assert served.reached(run)["state_type"] == "COMPLETED", worker.stdout + worker.stderr
    stored = ct.load_study("loose", store=tmp_path / "ctpipeline-results")
    assert stored.table().equals(ct.simulate("example:single-queue", **LOOSE).table())
