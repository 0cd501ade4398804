"""The public interface, as one line for each thing that a program may rely on.

`python -m tests.released.interface` adds what is new to `interface.txt`, and removes nothing.
"""

import inspect
from pathlib import Path

from pydantic import BaseModel

import ctpipeline as ct
from ctpipeline.cli import exits
from ctpipeline.cli.main import build_app
from ctpipeline.flows.loop import flow_of
from ctpipeline.kinds import KINDS
from ctpipeline.model.capacity import Capacity
from ctpipeline.tasks.cluster import Cluster

PINNED = Path(__file__).with_name("interface.txt")

# Of these objects, the members that the manual names. The others are private.
OF_EVERY_RESULT = "capacity converged moves notes precision table warnings"
OF_RESULTS = {
    "simulate": "flow load on_time tool_groups",
    "curve": "flow loads max_load on_time points tool_groups",
    "surface": "capacities loads points regions",
    "optimize": "binding bottleneck checks confirmed load start_rates surface value",
    "uncertainty": "band bottlenecks contributions curve errors load noise sweep "
    "unstable_interval unstable_probability",
    "compare": "first other verdict",
}
MEMBERS = {
    Capacity: "bottleneck load raw_process_time start_rate table time_unit",
    ct.Answers: "lead_time max_start on_time wip x_factor",
    **{
        KINDS[kind].request_type.result_type: f"{OF_EVERY_RESULT} {names}"
        for kind, names in OF_RESULTS.items()
    },
}


def of_function(name, function):
    yield name
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, parameter in enumerate(parameters, 1):
        if parameter.kind is not parameter.KEYWORD_ONLY:
            yield f"{name}: argument {place} is {parameter.name}"
        if parameter.default is parameter.empty:
            yield f"{name}: needs {parameter.name}"
        elif not isinstance(parameter.default, BaseModel):
            yield f"{name}: {parameter.name}={parameter.default!r}"


def of_python():
    for name in ct.__all__:
        value = getattr(ct, name)
        if isinstance(value, type) and issubclass(value, Exception):
            bases = (base for base in value.__mro__[1:] if issubclass(base, Exception))
            yield from (f"ct.{name} is caught as {base.__name__}" for base in bases)
        elif value is ct.Factory:
            yield "ct.Factory"  # Its keys are held by the model files.
        else:
            yield from of_function(f"ct.{name}", value)
    for owner, names in MEMBERS.items():
        for name in names.split():
            member = getattr(owner, name, None)
            if inspect.isfunction(member):
                yield from of_function(f"{owner.__name__}.{name}", member)
            elif member is not None or name in getattr(owner, "model_fields", {}):
                yield f"{owner.__name__}.{name}"


def of_commands():
    app = build_app()
    for command in (name for name in app if not name.startswith("-")):
        yield f"ctpipeline {command}"
        usual = app.default_parameter
        for argument in app[command].assemble_argument_collection(default_parameter=usual):
            if argument.index is not None:
                yield f"ctpipeline {command}: argument {argument.index + 1}"
            flags = (name for name in argument.names if name.startswith("-"))
            yield from (f"ctpipeline {command} {flag}" for flag in flags)
            if argument.required and argument.name != "*":
                yield f"ctpipeline {command}: needs {argument.name}"
    yield from (f"exit {name}={code}" for name, code in vars(exits).items() if name.isupper())


def of_form(name, model):
    for field, info in model.model_fields.items():
        yield f"{name}: {field}={info.get_default(call_default_factory=True)!r}"


def of_flows():
    for kind in (*KINDS, "refresh"):
        flow = flow_of(kind)
        yield f"flow {kind} is named {flow.name}"
        yield from of_function(f"flow {kind}", flow.fn)
        if kind in KINDS:
            yield from of_form(f"flow {kind}, study", KINDS[kind].request_type)
    yield from of_form("flows, cluster", Cluster)


def current():
    return {*of_python(), *of_commands(), *of_flows()}


def pinned():
    return set(PINNED.read_text("utf-8").splitlines())


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in sorted(pinned() | current())), "utf-8")
