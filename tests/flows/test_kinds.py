"""The other kinds of study, as flows on Dask, give the numbers of a direct run."""

import pytest

MIXES = "example:jackson --vary A B --loads 0.5 0.6 --precision 20%"
STUDIES = {
    "compare": "example:single-queue --set A.start_rate=0.7 --set tool.tools=2 --precision 10%",
    "uncertainty": "example:single-queue --observations 500 --sweep 100 1000 --draws 500 "
    "--precision 30% --max-moves 1e7",
    "surface": MIXES,
    "optimize": f"{MIXES} --limits A.mean=5",
}


@pytest.mark.parametrize("kind", STUDIES)
def test_the_flow_matches_direct(start, joined, kind):
    line = f"ctpipeline {kind} {STUDIES[kind]} --format csv"
    flow, direct = start(f"{line} --workers 2", **joined), start(f"{line} --direct --store other")
    assert (flow.finish(), direct.finish()) == (0, 0), flow.stderr
    assert ",estimate,lower,upper" in flow.stdout.partition("\n")[0]
    assert flow.stdout == direct.stdout
