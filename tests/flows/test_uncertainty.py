STUDY = (
    "ctpipeline uncertainty example:single-queue --observations 500 --sweep 100 1000 --draws 500 "
    "--precision 30% --max-moves 1e7 --format csv"
)


def test_draws_spread_over_dask_give_the_numbers_of_a_direct_run(start, joined):
    flow = start(f"{STUDY} --workers 2", **joined)
    assert flow.finish() == 0, flow.stderr
    direct = start(f"{STUDY} --direct --store other")
    assert direct.finish() == 0, direct.stderr
    assert flow.stdout.startswith("measure,subject,estimate,lower,upper\n")
    assert flow.stdout == direct.stdout
