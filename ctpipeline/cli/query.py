"""`ctpipeline query`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any

from cyclopts import Group, Parameter

from ctpipeline.cli.options import FormatFlag, Several
from ctpipeline.cli.studies import StoreFlag, StudyArgument
from ctpipeline.errors import ModelError
from ctpipeline.store.store import DEFAULT_STORE, Store

_QUESTION = Parameter(group=Group("Other questions", sort_key=0), show_default=False)

# For the flag of each question, its method of `Answers` and the flags that narrow it.
_QUESTIONS = {
    "": ("lead_time", ("load", "start_rate", "product", "statistic", "confidence")),
    "limit": ("max_start", ("limit", "product", "statistic", "confidence")),
    "due": ("on_time", ("due", "load", "start_rate", "product")),
    "wip": ("wip", ("load", "start_rate", "product")),
    "x_factor": ("x_factor", ("load", "start_rate", "product", "statistic", "confidence")),
}


def query(
    study: StudyArgument = "latest",
    /,
    *,
    mix: Several = None,
    load: Several = None,
    start_rate: Several = None,
    product: str | None = None,
    statistic: str | None = None,
    confidence: str | None = None,
    limit: Annotated[str | None, _QUESTION] = None,
    due: Annotated[str | None, _QUESTION] = None,
    wip: Annotated[bool, _QUESTION] = False,
    x_factor: Annotated[bool, _QUESTION] = False,
    time_unit: str | None = None,
    rate_unit: str | None = None,
    store: StoreFlag = DEFAULT_STORE,
    format: FormatFlag = "table",
) -> None:
    """Answer a question from a stored study, at once: the lead time to quote, unless asked another.

    Args:
        mix: For a surface: shares by product or family, such as A=20% B=80%. The plan's unless
            given.
        load: One or more, such as 0.85 or 85%. The plan's unless given.
        start_rate: The whole factory's, in place of a load, such as 9400wafers/week. For a
            surface it may be each product's, such as A=0.4 B=0.3, which gives the mix too.
        product: The one to answer for. The whole factory and each product unless given.
        statistic: mean, std, or a percentile such as p95.
        confidence: How sure the bound must be. It is 95% unless given.
        limit: The most that can be started while cycle time stays under this, such as 45days.
        due: The share of lots that finish within this time, such as 45days.
        wip: WIP against throughput.
        x_factor: Cycle time over raw process time.
        time_unit: Of the answer and of bare numbers, such as days. The model's unless given.
        rate_unit: Likewise, such as lots/day or wafers/week.
    """
    from ctpipeline.cli.messages import say
    from ctpipeline.cli.output import print_result, print_rows
    from ctpipeline.report import terminal
    from ctpipeline.report.answers import Answers, can_answer, surface_of
    from ctpipeline.report.question import read_start_rates
    from ctpipeline.report.units import Units
    from ctpipeline.store.studies import open_study

    method, arguments = _question(
        load=load,
        start_rate=start_rate,
        product=product,
        statistic=statistic,
        confidence=confidence,
        limit=limit,
        due=due,
        wip=wip or None,
        x_factor=x_factor or None,
    )
    stored = open_study(Store(store), study)
    result = stored.result
    say(f"From study {stored.id}: {stored.overview.kind}, {result.capacity.name}", "dim")
    is_answered = can_answer(result) or surface_of(result) is result
    if not (is_answered or arguments or mix or wip or x_factor or time_unit or rate_unit):
        print_result(result, format)
        return
    shares: Mapping[str, float | str] | None = _by_name(mix, "mix", "A=20%") if mix else None
    if start_rate and any("=" in each for each in start_rate):
        if not (surface := surface_of(result)):
            raise ModelError("Start rates by product need a surface. Give the whole factory's.")
        if mix or load:
            raise ModelError("Start rates by product give the mix and the load. Leave those out.")
        rates = _by_name(arguments.pop("start_rate"), "start_rate", "A=0.4")
        units = Units.of(result.capacity, time_unit, rate_unit)
        shares, arguments["load"] = read_start_rates(rates, surface, units)
    answers = Answers(result, mix=shares, time_unit=time_unit, rate_unit=rate_unit)
    answer = getattr(answers, method)(**arguments)
    for warning in result.warnings:
        say(f"Warning: {warning}", "yellow")
    if format == "table":
        terminal.console().print(answer)
    else:
        print_rows(answer.table, format)


def _question(**flags: Any) -> tuple[str, dict[str, Any]]:
    """The method that these flags ask for, and its arguments."""
    given = {name: value for name, value in flags.items() if value is not None}
    asked = [name for name in given if name in _QUESTIONS]
    if len(asked) > 1:
        raise ModelError(
            f"{' and '.join(map(_flag, asked))} are separate questions. Ask one at a time."
        )
    question = asked[0] if asked else ""
    method, takes = _QUESTIONS[question]
    if stray := [name for name in given if name not in (question, *takes)]:
        hint = " For the share of lots on time at a load, use --due." if question == "limit" else ""
        raise ModelError(
            f"{_flag(stray[0])} does not go with {_flag(question)}. Leave it out.{hint}"
        )
    return method, {name: given[name] for name in takes if name in given}


def _by_name(entries: list[str], flag: str, example: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for entry in entries:
        name, _, amount = entry.rpartition("=")
        if not name or name in found:
            raise ModelError(f"{_flag(flag)} {entry}: name each product once, as in {example}.")
        found[name] = amount
    return found


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"
