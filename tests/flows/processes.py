"""Real processes for tests, which know their descendants and end them."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil

# Its budget ends it, after some seconds: long enough to be disturbed.
BUDGET = 40_000_000
STUDY = f"simulate example:single-queue --precision 0.0001 --max-moves {BUDGET} --format csv"
IMPRECISE = 3


class Process:
    """`python -m MODULE ...`, as a shell starts it: in a process group of its own."""

    def __init__(self, arguments, folder, environment):
        self._files = [tempfile.TemporaryFile("a+") for _ in range(2)]  # noqa: SIM115
        inherited = {name: value for name, value in os.environ.items() if "PREFECT_" not in name}
        self.popen = psutil.Popen(
            [sys.executable, "-m", *map(str, arguments)],
            cwd=folder,
            env={**inherited, **environment},
            stdin=subprocess.DEVNULL,
            stdout=self._files[0],
            stderr=self._files[1],
            start_new_session=True,
            # A test run in a shell's background would pass on that it ignores Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        self.folder = folder
        self.descendants = set()

    @property
    def stdout(self):
        return self._read(0)

    @property
    def stderr(self):
        return self._read(1)

    def _read(self, which):
        return os.pread(self._files[which].fileno(), 10**7, 0).decode()

    def children(self):
        """Its descendants that are alive now."""
        with suppress(psutil.Error):
            return list(filter(is_alive, self.popen.children(recursive=True)))
        return []

    def look(self):
        self.descendants.update(self.children())

    def until(self, condition):
        """Waits for something to happen while this process runs."""

        def happened():
            self.look()
            outcome = condition()
            assert outcome or self.popen.poll() is None, f"It ended too soon:\n{self.stderr}"
            return outcome

        return until(happened)

    def finish(self):
        """Its exit code, once it has ended, with no traceback and no process left behind."""
        until(lambda: self.look() or self.popen.poll() is not None)
        until(lambda: not any(map(is_alive, self.descendants)), seconds=120)
        assert "Traceback" not in self.stderr, self.stderr
        return self.popen.returncode

    def end(self):
        self.look()
        for process in (self.popen, *self.descendants):
            with suppress(psutil.Error):
                process.kill()
        self.popen.wait()


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def dask_workers(process):
    return [each for each in process.children() if "spawn_main" in " ".join(each.cmdline())]


def listening(process):
    """The addresses that it and its descendants listen on, each with its process."""
    found = {}
    for each in (process.popen, *process.children()):
        with suppress(psutil.NoSuchProcess):
            found |= {c.laddr: each for c in each.net_connections() if c.status == "LISTEN"}
    return found


def until(condition, seconds=600, pause=0.05):
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "It did not happen in time."
        time.sleep(pause)
    return outcome


def stored_files(folder):
    return list(Path(folder, "ctpipeline-results/replications").rglob("*.parquet"))


def stored_moves(folder):
    """As pandas reads them, with each replication there only once."""
    rows = pd.read_parquet(Path(folder, "ctpipeline-results/replications"))
    assert not rows.duplicated(["point", "replication", "product"]).any()
    return int(rows.moves.sum())
