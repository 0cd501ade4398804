"""A simulator that is a program: JSON on its standard input, and CSV on its standard output."""

from __future__ import annotations

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from tempfile import TemporaryFile
from typing import IO, TYPE_CHECKING

from ctpipeline.external.call import POLL_SECONDS, Call, Deadline, Fault, ShouldStop

if TYPE_CHECKING:
    import pandas as pd

_MOST_BYTES_PER_LOT = 200
_QUOTED_BYTES = 1000


@dataclass(frozen=True)
class Command:
    words: tuple[str, ...]
    """No shell reads them."""
    timeout: float

    def run(self, call: Call, should_stop: ShouldStop) -> pd.DataFrame:
        deadline = Deadline(self.timeout, should_stop)
        with TemporaryFile() as asked, TemporaryFile() as output, TemporaryFile() as log:
            asked.write(json.dumps(call._asdict()).encode() + b"\n")
            asked.seek(0)
            process = self._start(asked, output, log)
            try:
                while process.poll() is None:
                    deadline.check()
                    if _size(output) > _MOST_BYTES_PER_LOT * call.most_lots:
                        raise Fault("prints without end. It must stop at run_length.")
                    with suppress(subprocess.TimeoutExpired):
                        process.wait(POLL_SECONDS)
            finally:
                if process.returncode is None:
                    _kill(process)
            if code := process.returncode:
                how = f"exited with code {code}" if code > 0 else f"was ended by signal {-code}"
                raise Fault(f"{how}.{_last_words(log)}")
            return _table(output, log)

    def _start(
        self, asked: IO[bytes], output: IO[bytes], log: IO[bytes]
    ) -> subprocess.Popen[bytes]:
        try:
            return subprocess.Popen(
                self.words, stdin=asked, stdout=output, stderr=log, start_new_session=True
            )
        except OSError as error:
            raise Fault(
                f"cannot be started: {self.words[0]}: {error.strerror}. Give the full path of a "
                "program that every worker has."
            ) from None


def _kill(process: subprocess.Popen[bytes]) -> None:
    """With whatever it has started, since the command is often a script around the simulator."""
    if sys.platform == "win32":
        process.kill()
    else:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def _size(file: IO[bytes]) -> int:
    return os.fstat(file.fileno()).st_size


def _last_words(log: IO[bytes]) -> str:
    log.seek(max(_size(log) - _QUOTED_BYTES, 0))
    text = log.read().decode(errors="replace").strip()
    shown = "".join(each if each.isprintable() or each == "\n" else " " for each in text)
    return f" Its standard error ends:\n{shown}" if shown else ""


def _table(output: IO[bytes], log: IO[bytes]) -> pd.DataFrame:
    import pandas as pd

    output.seek(0)
    try:
        # Without a header of its own, pandas refuses a row with too many cells, and shifts none.
        cells = pd.read_csv(
            output, header=None, dtype=str, keep_default_na=False, skipinitialspace=True
        )
    except ValueError as error:
        output.seek(0)
        start = output.readline(80).decode(errors="replace").strip()
        raise Fault(
            f"did not print CSV ({str(error).strip()}): its output starts with {start!r}. Print "
            "the header product,released,cycle_time and a row for each lot, with decimal points, "
            f"and all else to standard error.{_last_words(log)}"
        ) from None
    return cells.iloc[1:].set_axis(list(cells.iloc[0]), axis="columns")
