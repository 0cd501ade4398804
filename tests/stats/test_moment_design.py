import numpy as np
import pytest
from scipy.optimize import minimize

from benchmarks.theory import CASES
from ctpipeline.stats.moment_curves import MomentCurves
from ctpipeline.stats.moment_design import precision_reached, wanted_replications
from tests.stats.known_moments import fit_fab, fit_queue, fit_times, queue_moments

pytestmark = pytest.mark.filterwarnings("error")

RANGE = (0.7, 0.95)
PILOT = dict.fromkeys(RANGE, 6)
PERCENTILES = [0.85, 0.95]


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def same_cost(load):
    return 1e5


def rising_cost(load):
    return 1e4 + 100 / (1 - load) ** 2


def study(rng, precision, **options):
    """The whole sequential procedure on M/M/1."""
    wanted, runs = PILOT, {}
    while wanted != {load: len(each) for load, each in runs.items()}:
        for load, count in wanted.items():
            old = runs.get(load, np.empty((0, 3)))
            runs[load] = np.vstack([old, queue_moments(rng, load, count - len(old))])
        fit = MomentCurves.fit(list(wanted), [runs[load] for load in wanted])
        wanted = wanted_replications([fit], wanted, same_cost, PERCENTILES, precision, **options)
    return fit, wanted


def summed_variance(fit, counts):
    """Equation 50, by the matrices of A.3 and the linear model of A.5, at one correlation."""
    loads, replications = np.array(list(counts)), np.array(list(counts.values()))
    grid = np.linspace(*fit.loads, 51)
    _, gradient = fit.at(grid).linearised(0.95)
    effects = []
    for index, curve in enumerate(fit.curves):
        noise = np.exp(np.interp(-np.log1p(-loads), -np.log1p(-fit.loads), np.log(curve.noise)))
        v, u = (
            np.vander(x - 0.8, len(loads)) / (1 - x[:, None]) ** curve.exponent
            for x in (loads, grid)
        )
        v = v * (np.sqrt(replications) / noise)[:, None]
        effects.append(gradient[:, index, None] * (u @ np.linalg.solve(v.T @ v, v.T)))
    return np.einsum("kxi,kl,lxi->", effects, fit.correlations[0], effects)


@pytest.fixture
def pilot(rng):
    fit = fit_queue(rng, dict.fromkeys(RANGE, 200))
    return fit.model_copy(
        update={"correlations": fit.correlations[[0, 0]], "replications": np.array([10**6] * 2)}
    )


def test_shares_and_loads_minimise_the_papers_criterion(pilot):
    counts = wanted_replications([pilot], PILOT, same_cost, PERCENTILES, 1e-9)
    assert len(counts) == 5
    # The fit claims a million replications, so the wanted counts are large and rounding is slight.
    loads, replications = np.array(list(counts)), np.array(list(counts.values()))

    def criterion(loads, logarithms):
        shares = np.exp(logarithms) / np.exp(logarithms).sum()
        return np.log(summed_variance(pilot, dict(zip(loads, shares, strict=True))))

    ours = criterion(loads, np.log(replications))
    best = minimize(
        lambda v: criterion([0.7, *v[:3], 0.95], v[3:]),
        [0.76, 0.82, 0.89, 0, 0, 0, 0, 0],
        bounds=[(0.705, 0.78), (0.785, 0.86), (0.865, 0.945), *[(-9, 9)] * 5],
    )
    assert best.fun - 1e-4 < ours < best.fun + 0.005
    assert ours < criterion(np.linspace(*RANGE, 5), np.zeros(5)) - np.log(1.5)


def test_loads_lie_on_the_grid_whatever_the_precision(rng):
    fit = fit_queue(rng, {0.703: 6, 0.948: 6})
    designs = {
        tuple(wanted_replications([fit], {0.703: 6, 0.948: 6}, rising_cost, PERCENTILES, precision))
        for precision in (0.5, 0.05, 0.001)
    }
    ((low, *interior, high),) = designs
    assert (low, high, len(interior)) == (0.703, 0.948, 3)
    assert interior == [round(load * 200) / 200 for load in interior]


@pytest.mark.parametrize(
    "loads", [[0.8, 0.802], [0.8, 0.805, 0.81], [0.8, 0.805, 0.81, 0.815, 0.82]]
)
def test_a_narrow_range_has_as_many_loads_as_fit(rng, loads):
    counts = {loads[0]: 6, loads[-1]: 6}
    wanted = wanted_replications([fit_queue(rng, counts)], counts, same_cost, PERCENTILES, 0.01)
    assert list(wanted) == loads
    assert sum(wanted.values()) > 12


def test_a_dearer_load_gets_fewer_replications_by_the_square_root(rng):
    counts = dict.fromkeys([0.7, 0.74, 0.82, 0.9, 0.95], 1000)
    fit = fit_queue(rng, counts)
    plain, dear = (
        wanted_replications([fit], counts, cost, PERCENTILES, 1e-9)
        for cost in (same_cost, lambda load: same_cost(load) * (4 if load == 0.9 else 1))
    )
    assert dear[0.9] / dear[0.95] == pytest.approx(plain[0.9] / plain[0.95] / 2, rel=0.01)


def test_a_batch_aims_at_half_the_present_error_and_takes_nothing_away(rng):
    counts = {0.7: 500, 0.74: 20, 0.82: 40, 0.9: 100, 0.95: 150}
    fit = fit_queue(rng, counts)
    wanted = wanted_replications([fit], counts, same_cost, PERCENTILES, 1e-9)
    after = fit.model_copy(update={"replications": np.array(list(wanted.values()))})
    assert wanted[0.7] == 500
    assert precision_reached(after, RANGE, PERCENTILES) == pytest.approx(
        precision_reached(fit, RANGE, PERCENTILES) / 2, rel=0.2
    )


@pytest.mark.parametrize("whole_range", [False, True])
def test_studies_stop_near_the_precision_and_are_that_accurate(rng, whole_range):
    loads = np.linspace(*RANGE, 6)
    truth = np.array([CASES["M/M/1"].exact(load, "p95") for load in loads])
    fits = [study(rng, 0.02, whole_range=whole_range)[0] for _ in range(20)]
    reached = [precision_reached(fit, RANGE, PERCENTILES, whole_range=whole_range) for fit in fits]
    errors = np.abs([fit.estimate(loads, 0.95)[0] / truth - 1 for fit in fits])
    assert 0.014 < np.median(reached) <= max(reached) <= 0.02
    assert np.mean(errors < 0.02) > 0.9


def test_the_noisiest_product_sizes_the_batch(rng):
    quiet, noisy = (fit_queue(rng, PILOT, noise=noise) for noise in (1e-4, 3e-3))
    alone, both = (
        wanted_replications(fits, PILOT, same_cost, PERCENTILES, 0.02)
        for fits in ([quiet], [quiet, noisy])
    )
    assert list(alone.values()) == [6, 2, 2, 2, 6]
    assert both[0.95] > 12


@pytest.mark.parametrize("statistics", [["mean"], ["std", 0.95]])
@pytest.mark.parametrize("whole_range", [False, True])
def test_without_randomness_the_least_is_enough(statistics, whole_range):
    fit = fit_times(RANGE, [np.full((6, 100), 700.1)] * 2)
    wanted = wanted_replications(
        [fit], PILOT, same_cost, statistics, 0.01, whole_range=whole_range, least=3
    )
    assert list(wanted.values()) == [6, 3, 3, 3, 6]


def test_a_product_not_yet_seen_at_the_top_doubles_the_effort(rng):
    fit = fit_fab(rng, lambda load: 800, [0.7, 0.8])
    counts = dict.fromkeys([0.7, 0.8, 0.95], 10)
    assert precision_reached(fit, RANGE, PERCENTILES) == np.inf
    assert wanted_replications([fit], counts, same_cost, PERCENTILES, 0.05) == dict.fromkeys(
        counts, 20
    )
