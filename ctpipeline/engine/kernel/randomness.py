"""Random numbers as pure functions of a seed.

A lot's seed plus a step's key plus a purpose gives each draw its own stream. So a lot meets the
same process times whatever the order of events, and whatever else differs between two models.
"""

from __future__ import annotations

import math

from ctpipeline.engine.kernel import records
from ctpipeline.engine.kernel.jit import called, inlined
from ctpipeline.engine.kernel.records import Sim, Time
from ctpipeline.engine.kernel.tables import Table, as_seed, as_signed

# SplitMix64: Steele, Lea and Flood (2014), with Stafford's constants.
STRIDE = as_seed(0x9E3779B97F4A7C15)
_FIRST, _SECOND = as_seed(0xBF58476D1CE4E5B9), as_seed(0x94D049BB133111EB)
_30, _27, _31, _11 = as_seed(30), as_seed(27), as_seed(31), as_seed(11)

(
    FOR_TIME,
    FOR_WAFER,
    FOR_LOT,
    FOR_SETUP,
    FOR_STEP_SETUP,
    FOR_SAMPLING,
    FOR_SCRAP,
    FOR_WAFER_SCRAP,
    FOR_REWORK,
    FOR_WAFER_REWORK,
    FOR_TRAVEL,
    FOR_TRANSPORT,
    FOR_LOTTERY,
    FOR_GAP,
) = (as_seed(purpose * int(STRIDE) % 2**64) for purpose in range(14))


@inlined
def mix(value: int) -> int:
    value = (value ^ (value >> _30)) * _FIRST
    value = (value ^ (value >> _27)) * _SECOND
    return value ^ (value >> _31)


@inlined
def uniform(source: int) -> float:
    """Above 0 and at most 1."""
    return (as_signed(mix(source) >> _11) + 1) * 2.0**-53


@inlined
def draw(sim: Sim, row: int, source: int) -> float:
    """A value of the distribution in that row of `times`."""
    time = sim.times[row]
    if time.kind == records.UNIFORM:  # low, width
        return time.first + time.second * uniform(source)
    if time.kind == records.EXPONENTIAL:  # mean
        return -time.first * math.log(uniform(source))
    if time.kind == records.CONSTANT:
        return time.first
    return _draw_other(time, sim.values, mix(source))


@called
def _draw_other(time: Time, values: Table[float], source: int) -> float:
    chance = uniform(source)
    if time.kind == records.ERLANG:  # scale, shape
        for _ in range(int(time.second) - 1):
            source += STRIDE
            chance *= uniform(source)
        return -time.first * math.log(chance)
    if time.kind == records.HYPEREXPONENTIAL:  # one mean, the other, the chance of the one
        mean = time.first if chance <= time.third else time.second
        return -mean * math.log(uniform(source + STRIDE))
    if time.kind == records.GAMMA:  # scale, shape
        boost = chance ** (1 / time.second) if time.second < 1 else 1.0
        shape = time.second + 1 if time.second < 1 else time.second
        return float(time.first * boost * _gamma(shape, source + STRIDE))
    if time.kind == records.LOGNORMAL:  # the mean and the deviation of the logarithm
        return math.exp(time.first + time.second * _normal(source))
    if time.kind == records.WEIBULL:  # scale, 1 / shape
        return float(time.first * (-math.log(chance)) ** time.second)
    if time.kind == records.TRIANGULAR:  # low, width, the mode's share of the width
        if chance <= time.third:
            return time.first + time.second * math.sqrt(chance * time.third)
        return time.first + time.second * (1 - math.sqrt((1 - chance) * (1 - time.third)))
    return values[int(time.first + math.ceil(chance * time.second)) - 1]  # start, count


@called
def _normal(source: int) -> float:
    """Box and Muller (1958). It uses two places of the stream."""
    radius = math.sqrt(-2 * math.log(uniform(source)))
    return radius * math.cos(2 * math.pi * uniform(source + STRIDE))


@called
def _gamma(shape: float, source: int) -> float:
    """Marsaglia and Tsang (2000), for a shape of 1 or more."""
    offset = shape - 1 / 3
    while True:
        chance, normal = uniform(source), _normal(source + STRIDE)
        source += STRIDE + STRIDE + STRIDE
        cube = (1 + normal / math.sqrt(9 * offset)) ** 3
        if cube > 0 and math.log(chance) < normal**2 / 2 + offset * (1 - cube + math.log(cube)):
            return offset * cube


@called
def binomial(trials: int, chance: float, source: int) -> int:
    source = mix(source)
    hits = 0
    for _ in range(trials):
        source += STRIDE
        if uniform(source) <= chance:
            hits += 1
    return hits
