import pytest

from ctpipeline.errors import StudyWarning
from ctpipeline.formats import load_factory
from ctpipeline.formats.keys import to_data
from ctpipeline.model.capacity import analyse
from ctpipeline.model.workload import workload

TABLES = {
    "tool.txt": """\
        STNFAM|RULE|FWLRANK|WAKERESRANK|BATCHCRITF|LTIME|LTUNITS|STNCAP|STNQTY|STNGRP|STNFAMLOC|SETUPGRP
        imp|rule_LSSU|rank_HP;rank_RSETUP;rank_CR|wake_LeastSetupTime||3|hr|2|4|Implant|Fab|Gas
        oven|rule_HotLotFIRST|rank_HP;rank_FIFO||crit_samepartfam;crit_samestepname||||1|Heat|Fab
        Delay_32|rule_HotLotFIRST|rank_HP;rank_FIFO||||||400|Delay_32|Delay
        """,
    "part.txt": "PARTFAM|PART|ROUTEFILE|ROUTE\nfam|p|route.txt|r",
    "route.txt": """\
        ROUTE|STEP|STNFAM|PDIST|PTIME|PTIME2|PTUNITS|PTPER|BATCHMN|BATCHMX|SETUP|WHEN|STIME|STUNITS|SVESTN|FORSTEP|BatchInterval|BatchIntUnits|PartInterval|PartIntUnits|RWKSTEP|REWORK|RWKTYPE|StepPercent|STEP_CQT|CQT|CQTUNITS
        r|1|imp|uniform|12|6|hr|per_piece|||a|need|||yes|4|||3|hr|||||2|6|hr
        r|2|oven|constant|1||day|per_batch|50|100
        r|3|Delay_32|constant|720||min|per_lot
        r|4|imp|constant|12||hr|per_lot|||b|need|6|hr|||6|hr|||1|2|lot|50
        """,
    "order.txt": """\
        LOT|PART|PRIOR|PIECES|START|RDIST|REPEAT|RUNITS|RPT#|LOTSPERRPT|DUE|HOTLOT
        Lot_1|p|10|25|01/01/18 00:00:00|constant|12|hr|1000|2|01/11/18 12:00:00|no
        """,
    "WIP.txt": """\
        LOT|PART|PRIOR|PIECES|START|CURSTEP|DUE
        Init|p|10|20|01/01/18 00:00:00|2|01/03/18 00:00:00
        """,
    "setup.txt": "CURSETUP|NEWSETUP|STIME|STUNITS\n|a|3|hr\nb|a|6|hr\n|unused|1|hr",
    "setupgrp.txt": "SETUPGRP|SETUP|MINRUN\nGas|a|7\n|b|5",
    "fromto.txt": "FROMLOC|TOLOC|DDIST|DTIME|DUNITS\nFab|Fab|constant|3|hr",
    "downcal.txt": """\
        DOWNCALNAME|DOWNCALTYPE|MTTFDIST|MTTF|MTTFUNITS|MTTRDIST|MTTR|MTTRUNITS
        break|mttf_by_cal|exponential|7|day|exponential|6|hr
        """,
    "pmcal.txt": """\
        PMCALNAME|PMCALTYPE|MTBPM|MTBPMUNITS|MTTRDIST|MTTR|MTTRUNITS
        month|mtbpm_by_cal|30|day|constant|12|hr
        wear|mtbpm_by_pieces|2000|pieces|constant|6|hr
        """,
    "attach.txt": """\
        CALNAME|CALTYPE|RESTYPE|RESNAME|FOADIST|FOA|FOAUNITS
        break|down|stngrp|Heat|exponential|5|day
        month|pm|stnfam|oven|constant|29|day
        wear|pm|stnfam|oven|constant|1900
        """,
}
MEANING = """\
    name: fab
    time_unit: day
    tool_groups:
      - name: imp
        tools: 4
        dispatch: critical_ratio
        least_setup: true
        wake_least_setup: true
        load_time: 0.125
        cascading: true
        location: Fab
        setups:
          - {state: a, time: 0.125, min_run: 7}
          - {state: a, after: b, time: 0.25, min_run: 7}
          - {state: b, time: 0, min_run: 5}
      - name: oven
        location: Fab
        outages:
          - {name: break, between: exponential(7), duration: exponential(0.25),
             first: exponential(5)}
          - {name: month, between: 30, duration: 0.5, interrupts: no, start_to_start: yes,
             first: 29, staggered: yes}
          - {name: wear, clock: wafers, between: 2000, duration: 0.25, interrupts: no,
             first: 1900, staggered: yes}
    transports: [{origin: Fab, destination: Fab, time: 0.125}]
    routes:
      - name: r
        steps:
          - {name: 1, tool_group: imp, time_per_wafer: uniform(0.25; 0.75), wafer_interval: 0.125,
             setup: a, same_tool_at: 4, queue_limit: {until: 2, time: 0.25}}
          - {name: 2, tool_group: oven, time: 1, batch: {min: 50, max: 100, id: fam/2}}
          - {name: 3, time: 0.5}
          - {name: 4, tool_group: imp, time: 0.5, lot_interval: 0.25, setup: b, setup_time: 0.25,
             sampling: 0.5, rework: {probability: 0.02, resume_at: 1}}
    products:
      - {name: Lot_1, start_rate: 4, release: constant, lots_per_release: 2, priority: 10,
         lot_size: 25, due_after: 10.5, family: p, route: r,
         initial_wip: [{step: 2, wafers: 20, due: 2}]}
    """


@pytest.fixture
def fab(put):
    def write(changed=None, encoding="ascii"):
        for name, text in {**TABLES, **(changed or {})}.items():
            lines = (line.strip(" ").replace("|", "\t") for line in text.splitlines())
            path = put(f"fab/{name}", "\r\n".join(lines), encoding)
        return path.parent

    return write


@pytest.fixture
def meaning(put):
    return load_factory(put("meaning.yaml", MEANING))


def test_each_column_means_what_the_manual_says(fab, meaning):
    assert to_data(load_factory(fab())) == to_data(meaning)


def test_the_official_layout_reads_the_same(fab, meaning):
    official = {
        "options.def": """\
            COMMENT_CHARACTER|~
            SIM_START|01/01/18 00:00:00
            STATION_FILES|file|stations.txt|~ the tools
            ORDER_FILES|~file|order.txt
            |file|lots.txt
            |file wip.txt
            OPERATOR_FILES|none
            PERIOD_FILE|file|period.txt
            """,
        "stations.txt": TABLES["tool.txt"]
        .replace(";rank_RSETUP;rank_CR", "")
        .replace("Gas\n", "Gas\n||rank_RSETUP\n~ a remark\n||rank_CR\n"),
        "tool.txt": "not read",
        "lots.txt": "LOT|PART|PRIOR|PIECES|START|DUE\n"
        + "\n".join(
            f"Lot_1_{n}|p|10|25|01/{1 + n // 4:02}/18 {n // 2 % 2 * 12:02}:00:00"
            f"|01/{11 + (n + 2) // 4}/18 {(n // 2 + 1) % 2 * 12:02}:00:00"
            for n in range(12)
        ),
    }
    assert to_data(load_factory(fab(official, "utf-16"))) == to_data(meaning)


def test_unevenly_listed_lots_keep_their_rate_and_say_what_is_lost(fab):
    lots = [f"L{day}|p|10|25|01/0{day}/18|01/20/18" for day in (1, 2, 5)]
    with pytest.warns(StudyWarning) as caught:
        factory = load_factory(
            fab({"order.txt": "\n".join(["LOT|PART|PRIOR|PIECES|START|DUE", *lots])})
        )
    assert len(caught) == 2
    assert (factory.products[0].start_rate, factory.products[0].release.values) == (0.5, (1, 3))


def test_orders_that_follow_each_other_are_not_added_up(fab, refusal):
    def with_second(start):  # The first order's 1000 releases take 500 days.
        second = f"Lot_2|p|10|25|{start}|constant|12|hr|1000|2"
        return fab({"order.txt": f"{TABLES['order.txt'].strip()}\n{second}|01/01/20"})

    assert len(load_factory(with_second("05/15/19")).products) == 2
    message = refusal(with_second("05/16/19"))
    assert "line 3: it starts after the releases of 'Lot_1' have ended" in message


def test_a_route_that_went_through_a_data_frame_reads_the_same(fab, meaning):
    route = TABLES["route.txt"].replace("yes|4", "yes|4.0").replace("PartInterval", "Part Interval")
    assert load_factory(fab({"route.txt": route})) == meaning


@pytest.mark.parametrize("file", ["attach.txt", "setup.txt", "setupgrp.txt", "tool.txt"])
def test_a_table_that_was_left_behind_is_missed(fab, refusal, file):
    folder = fab()
    (folder / file).unlink()
    assert file in refusal(folder)


def test_a_setup_before_every_run_is_spent_like_loading(fab):
    route = TABLES["route.txt"].replace("b|need", "b|always")
    step = load_factory(fab({"route.txt": route})).routes[0].steps[3]
    assert (step.load_time, step.setup, step.setup_time.mean) == (0.375, "b", 0)


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("tool.txt", "rule_LSSU", "rule_X", "tool.txt, line 2: RULE 'rule_X' is not simulated"),
        ("tool.txt", "rank_CR", "rank_X", "rank_x is not simulated"),
        ("tool.txt", "|2|4|", "|3|4|", "STNCAP '3' is not simulated"),
        ("tool.txt", "STNCAP", "OPERCLASS", "the column OPERCLASS is not simulated"),
        ("tool.txt", ";crit_samestepname", "", "BATCHCRITF 'crit_samepartfam' is not simulated"),
        ("route.txt", "uniform", "normal", "route.txt, line 2: PDIST 'normal' is not simulated"),
        ("route.txt", "a|need", "a|always", "WHEN 'always' is not simulated"),
        ("route.txt", "|lot|", "|piece|", "RWKTYPE 'piece' is not simulated"),
        ("route.txt", "720", "-720", "line 4: PTIME: -720 is negative"),
        ("route.txt", "|min|", "||", "PTUNITS"),
        ("route.txt", "|oven|", "|ovn|", "Did you mean 'oven'?"),
        ("route.txt", "r|3", "q|3", "no part takes the ROUTE 'q'"),
        (
            "route.txt",
            "yes|4",
            "yes|9",
            "line 2: route 'r', step '1', same_tool_at: there is no step",
        ),
        ("order.txt", "|no", "|yes", "HOTLOT 'yes' is not simulated"),
        ("order.txt", "01/11/18", "31/01/18", "is not a date"),
        ("WIP.txt", "PIECES", "RPT#", "RPT# and LOTSPERRPT need REPEAT"),
        ("WIP.txt", "|10|", "|20|", "no order releases this PART at this PRIOR"),
        ("part.txt", "route.txt", "rout.txt", "lacks rout.txt"),
        ("attach.txt", "Heat", "Delay_32", "A pure delay has no tools"),
        ("downcal.txt", "mttf_by_cal", "mttf_by_x", "DOWNCALTYPE 'mttf_by_x' is not simulated"),
        ("options.def", "", "OPERATOR_FILES|file|o.txt", "OPERATOR_FILES o.txt is not simulated"),
    ],
)
def test_what_is_not_simulated_is_refused_by_name(fab, refusal, file, old, new, words):
    assert words in refusal(fab({file: TABLES.get(file, "").replace(old, new)}))


@pytest.mark.parametrize(
    ("name", "plan", "most", "bottleneck", "load", "moves"),
    [
        ("smt2020_hvlm", 10_010, 10_264, "Litho_BE_110", 0.975, 23_764),
        ("smt2020_lvhm", 10_009, 10_335, "Litho_FE_111", 0.969, 20_532),
    ],
)
def test_the_testbed_has_its_known_capacity(shared, name, plan, most, bottleneck, load, moves):
    factory = load_factory(shared / "fabs" / name)
    capacity = analyse(factory)
    rates = [product.start_rate for product in factory.products]
    assert (round(sum(rates) * 25 * 7), round(capacity.start_rate * 25 * 7)) == (plan, most)
    assert (capacity.bottleneck, round(capacity.load, 3)) == (bottleneck, load)
    assert round(workload(factory).moves @ rates) == moves
    in_fab = len((shared / "fabs" / name / "WIP.txt").read_text().splitlines()) - 1
    assert sum(len(product.initial_wip) for product in factory.products) == in_fab
