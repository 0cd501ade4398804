"""A running `ctpipeline serve`, seen through Prefect's API."""

import httpx

from tests.flows.processes import until

ENDED = ("COMPLETED", "FAILED", "CANCELLED", "CRASHED")


class Served:
    def __init__(self, process, password=""):
        process.until(lambda: process.stdout.endswith("\n"))
        self.process, self.password, self.address = process, password, process.stdout.strip()
        self._client = httpx.Client(
            base_url=f"{self.address}/api",
            auth=tuple(password.split(":")) if password else None,
            timeout=120,
            trust_env=False,
            headers={"Connection": "close"},
        )

    def call(self, path, body=None, method="POST"):
        """Like a browser, it asks once."""
        answer = self._client.request(method, path, json=body).raise_for_status()
        return answer.json() if answer.content else None

    def list(self, what, **query):
        """What the server holds, such as its "flow_runs"."""
        return self.call(f"/{what}/filter", query)

    def deployment(self, name):
        (found,) = self.list("deployments", deployments={"name": {"any_": [name]}})
        return found

    def launch(self, name, **parameters):
        path = f"/deployments/{self.deployment(name)['id']}/create_flow_run"
        return self.call(path, {"parameters": parameters})

    def set_paused(self, name, paused):
        action = "pause" if paused else "resume"
        self.call(f"/deployments/{self.deployment(name)['id']}/{action}_deployment")

    def newest_run(self):
        started = {"start_time": {"is_null_": False}}
        return self.list("flow_runs", sort="START_TIME_DESC", flow_runs=started)[0]

    def reached(self, run, *states):
        """The run, once it is in one of these states or has ended."""

        def there():
            self.process.look()
            now = self.call(f"/flow_runs/{run['id']}", method="GET")
            return now if now["state_type"] in (*states, *ENDED) else None

        return until(there, pause=0.5)

    def artifacts(self, run):
        return self.list("artifacts", flow_runs={"id": {"any_": [run["id"]]}})

    def log(self, run, through):
        """Once it has come as far as these words: lines travel apart from states."""

        def arrived():
            lines = self.list("logs", logs={"flow_run_id": {"any_": [run["id"]]}})
            text = "\n".join(line["message"] for line in lines)
            return text if through in text else None

        return until(arrived, seconds=120, pause=0.5)
