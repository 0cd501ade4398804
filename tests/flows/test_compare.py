COMPARE = "ctpipeline compare example:single-queue --set A.start_rate=0.7 --set tool.tools=2"


def test_the_flow_matches_direct(start, joined):
    line = f"{COMPARE} --precision 10% --format csv"
    flow, direct = start(f"{line} --workers 1", **joined), start(f"{line} --direct --store other")
    assert (flow.finish(), direct.finish()) == (0, 0), flow.stderr
    assert flow.stdout == direct.stdout
    assert flow.stdout.count(",shorter\n") == 4
