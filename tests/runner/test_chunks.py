from ctpipeline.engine.point import Point
from ctpipeline.runner.chunks import Backlog, Pace, cost
from tests.runner.toy import queue

CHEAP = Point(queue(), (0.5,), 0, 100_000, 1)
DEAR = Point(queue(), (0.5,), 0, 100_000_000, 1)


def chunks(replications, full_size, slots):
    backlog, taken = Backlog(replications), []
    while backlog:
        taken.append(backlog.take(full_size, slots))
    return taken


def test_each_replication_is_in_one_chunk_and_the_dearest_come_first():
    replications = [(CHEAP, i) for i in range(500)] + [(DEAR, i) for i in range(3)]
    taken = chunks(replications, 1e6, slots=2)
    assert sum(map(len, taken)) == len(replications)
    assert {each for chunk in taken for each in chunk} == set(replications)
    assert [[point for point, _ in chunk] for chunk in taken[:3]] == [[DEAR]] * 3
    assert max(map(cost, taken[3:])) <= 1e6


def test_a_large_cluster_gets_more_chunks_of_the_same_plan():
    replications = [(CHEAP, i) for i in range(1000)]
    assert len(chunks(replications, 5e6, slots=2)) < 30
    assert len(chunks(replications, 5e6, slots=100)) >= 100


def test_the_pace_follows_the_clock():
    pace, chunk = Pace(), [(DEAR, 0)]
    for _ in range(10):
        pace.observe(chunk, seconds=2)
    assert 0.99 < pace.moves_in(2) / cost(chunk) < 1.01
