import pytest

from ctpipeline.errors import ModelError
from ctpipeline.formats import load_factory
from ctpipeline.formats.overrides import apply_overrides
from ctpipeline.model.capacity import analyse
from tests.formats.test_round_trip import EVERY_KEY, named

FAB = load_factory("example:small-fab")


def changed(*settings, factory=FAB):
    return apply_overrides(factory, settings)


def test_a_tool_more_changes_nothing_else():
    litho = FAB.tool_groups[2].model_copy(update={"tools": 4})
    groups = (*FAB.tool_groups[:2], litho, *FAB.tool_groups[3:])
    assert changed("litho.tools+=1") == FAB.model_copy(update={"tool_groups": groups})
    assert changed("tool_groups.LITHO.tools = 4", "litho.tools-=1") == FAB


def test_rules_rates_and_outages_are_addressed_by_name():
    factory = changed(
        "etch.dispatch=critical_ratio",
        "*.due_after=30",
        "logic.start_rate+=10%",
        "litho.failure.duration.cv=2",
        "deposit.outages=",
    )
    assert factory.tool_groups[3].dispatch == "critical_ratio"
    assert [product.start_rate for product in factory.products] == [0.44, 0.3, 0.15]
    assert factory.tool_groups[2].outages[0].duration.cv == 2
    assert factory.tool_groups[1].outages == ()


def test_a_number_moves_the_mean_and_a_shape_keeps_it():
    route = changed("logic.1.time=1", "logic.2.time=exponential", "logic.3.time=constant(2)")
    first, second, third = (step.time for step in route.products[0].route[:3])
    assert (first.low, first.high) == (0.8, 1.2)
    assert (second.mean, second.cv) == (0.9, 1)
    assert (third.mean, third.cv) == (2, 0)


def test_a_wildcard_changes_each_step_once():
    before, after = analyse(FAB), analyse(changed("*.time*=2"))
    assert after.raw_process_time == pytest.approx(
        {n: 2 * t for n, t in before.raw_process_time.items()}
    )


def test_faster_steps_free_a_cascading_tool_in_proportion(hvlm):
    plain = changed("*.outages=", factory=hvlm)
    faster = changed("WE_FE_84.time*=0.9", factory=plain)
    before, after = analyse(plain).utilization, analyse(faster).utilization
    assert after == pytest.approx({**before, "WE_FE_84": 0.9 * before["WE_FE_84"]})


def test_the_defaults_of_a_mimac_set_can_be_replaced(shared):
    set7 = load_factory(shared / "fabs" / "mimac_set7")
    settings = ("*.time=gamma(cv=0.3)", "*.release=poisson", "*.outages.*.duration=constant")
    factory = changed(*settings, factory=set7)
    assert {step.time.cv for step in factory.routes[0].steps} == {0.3}
    assert {each.duration.cv for group in factory.tool_groups for each in group.outages} == {0}
    assert factory.products[0].release == "poisson"
    assert analyse(factory).load == pytest.approx(analyse(set7).load)


def test_raw_observations_do_not_contradict_the_change():
    factory = changed(
        "litho.outages.2.between*=2", "A.start_rate=0.002", factory=load_factory(EVERY_KEY)
    )
    assert factory.tool_groups[0].outages[1].between.observations == (1600, 2000)
    assert factory.products[0].start_rate_observations == 3


def test_names_may_hold_dots_and_signs():
    factory = changed("v1.2.tools=2", '"a=*".tools=3', factory=named(["v1.2", "a=*", "a=b"]))
    assert [group.tools for group in factory.tool_groups] == [2, 3, 1]


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("litho.tools", "write NAME.KEY=VALUE"),
        ("lito.tools=2", "Did you mean 'litho'?"),
        ("litho.tols=2", "Did you mean 'tools'?"),
        ("litho=2", "add the key"),
        ("litho.dispatch=lfo", "Did you mean 'lifo'?"),
        ("litho.dispatch+=1", "is for numbers"),
        ("litho.tools-=3", "tool group 'litho', tools: 0 is out of range"),
        ("litho.tools/=0", "divides by 0"),
        ("logic.11.time=1", "steps are 1 to 10"),
        ("logic.1.time.cv=1", "is uniform"),
        ("logic.1.time=gamma", "cv is missing"),
        ("logic.1.time=", "needs a time"),
        ("*.due_after*=2", "no due_after to change"),
        ("time_unit=day", "mislabel"),
    ],
)
def test_a_bad_setting_is_named_with_its_cure(setting, words):
    with pytest.raises(ModelError) as caught:
        changed(setting)
    assert repr(setting) in str(caught.value)
    assert words in str(caught.value)


def test_a_change_never_reaches_further_than_it_says(hvlm):
    with pytest.raises(ModelError, match="also that of HotLot_3"):
        changed("Lot_3.5.time*=2", factory=hvlm)
    with pytest.raises(ModelError, match="timed by time_per_wafer"):
        changed("r_3.2.time=1", factory=hvlm)
    with pytest.raises(ModelError, match="several things"):
        changed("a.name=b", factory=named(["a"]))
