"""A quick simulator of the M/M/1 queue, as a function and as a command. It needs only numpy."""

import json
import sys

import numpy as np


def queue(start_rates, seed, run_length, time=1.0):
    """Rows of (released, cycle_time), by Lindley's recursion, of the lots that finish in time."""
    arrivals, services = np.random.default_rng(seed).spawn(2)
    rate = sum(start_rates.values())
    released = arrivals.exponential(1 / rate, int(1.2 * rate * run_length) + 100).cumsum()
    work = services.exponential(time, len(released))
    finished = work.cumsum() + np.maximum.accumulate(released - work.cumsum() + work)
    return np.column_stack([released, finished - released])[finished <= run_length]


if __name__ == "__main__":
    rows = queue(**json.load(sys.stdin)).tolist()
    print("product,released,cycle_time", *(f"A,{at},{time}" for at, time in rows), sep="\n")
