"""The factory that stands for a simulator, so that procedures and the store need know of none."""

from __future__ import annotations

from typing import Any, Self

from pydantic import Field

from ctpipeline.external.simulator import Facts, Simulator
from ctpipeline.model.factory import Factory

# The name of its one tool group, which is what reports then give as the bottleneck.
NOT_REPORTED = "not reported"
# Raise it when the same rows would give another summary, so that stores do not mix the two.
_READING = 1


class StandIn(Factory):
    """It has the simulator's capacity and products. The engine never runs it.

    Its further keys go into its digest, and keep its copy in a store from loading as a model.
    """

    simulator: Facts
    reading: int
    code: Any = Field(exclude=True)

    @classmethod
    def of(cls, simulator: Simulator) -> Self:
        facts = simulator._facts
        products = [
            {
                "name": name,
                "start_rate": rate,
                "lot_size": facts.lot_size,
                "route": [
                    {
                        "tool_group": NOT_REPORTED,
                        "time": 1 / facts.capacity,
                        "travel": facts.raw_process_time.get(name),
                    }
                ],
            }
            for name, rate in facts.start_rates.items()
        ]
        return cls.model_validate(
            {
                "name": facts.name,
                "time_unit": facts.time_unit,
                "tool_groups": [{"name": NOT_REPORTED}],
                "products": products,
                "simulator": facts,
                "reading": _READING,
                "code": simulator._code,
            }
        )
