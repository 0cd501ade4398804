"""Random factories that mix the model's features."""

import random

from ctpipeline.model.capacity import analyse
from ctpipeline.model.factory import Factory

FEATURES = (
    "alternatives", "batches", "cascading", "dedication", "delays", "initial_wip", "lot_rework",
    "operators", "outages", "queue_limits", "repairs", "rules", "sampling", "scrap", "setups",
    "travel", "wafer_rework", "wafer_scrap",
)  # fmt: skip
RULES = ("fifo", "lifo", "shortest_process_time", "earliest_due_date", "critical_ratio", "random")
STATES = "abc"


def _states(part):
    """Each tool group and state that some step within this part of a model needs."""
    if isinstance(part, dict) and "setup" in part:
        yield part["tool_group"], part["setup"]
    if isinstance(part, dict | list):
        for each in part.values() if isinstance(part, dict) else part:
            yield from _states(each)


class Generator:
    """Times are whole numbers in a third of the factories, so that many events fall together."""

    def __init__(self, seed, without=()):
        self.random = random.Random(seed)
        self.features = {name for name in FEATURES if self.random.random() < 0.6} - {*without}
        self.whole = self.random.random() < 1 / 3
        self.groups = [self._group(f"G{n}") for n in range(self.random.randint(1, 4))]

    def factory(self, load):
        products = [self._product(f"P{n}") for n in range(self.random.randint(1, 3))]
        needed = set(_states(products))
        for group in self.groups:
            group["setups"] = [s for s in group["setups"] if (group["name"], s["state"]) in needed]
        places = sorted({group["location"] for group in self.groups})
        breaks = {"between": self._time(30), "duration": self._time(2)}
        model = {
            "tool_groups": self.groups,
            "operator_groups": [
                {"name": "crew", "operators": self.random.randint(1, 3), "breaks": [breaks]}
            ],
            "transports": [
                {"origin": origin, "destination": destination, "time": self._time(1)}
                for origin in places
                for destination in places
                if self._has("travel")
            ],
            "products": products,
        }
        scale = load / analyse(Factory.model_validate(model)).load
        for product in products:
            rate = product["start_rate"] * scale
            product["start_rate"] = 1 / round(1 + 1 / rate) if self.whole else rate
        return Factory.model_validate(model)

    def _has(self, feature, chance=0.4):
        return feature in self.features and self.random.random() < chance

    def _pick(self, *options):
        return self.random.choice(options)

    def _time(self, mean):
        if self.whole:
            return self._pick(mean, 2 * mean)
        return self._pick(
            mean,
            {"distribution": "exponential", "mean": mean},
            {"distribution": "uniform", "low": mean / 2, "high": 2 * mean},
            {"distribution": self._pick("gamma", "lognormal", "weibull"), "mean": mean, "cv": 0.7},
            {"distribution": "empirical", "values": [0, mean, 2 * mean]},
        )

    def _group(self, name):
        return {
            "name": name,
            "tools": self.random.randint(1, 3),
            "dispatch": self._pick(*RULES) if self._has("rules", 0.8) else "fifo",
            "least_setup": self._has("setups"),
            "wake_least_setup": self._has("setups"),
            "load_time": self._pick(0, 1),
            "unload_time": self._pick(0, 1),
            "cascading": self._has("cascading"),
            "location": self._pick("east", "west"),
            "attendance": {part: self._pick(0, 0.5, 1) for part in ("load", "process", "unload")},
            "setups": [
                {"state": state, "time": self._time(1), "min_run": self._pick(1, 1, 4)}
                for state in STATES
                if self._has("setups", 0.7)
            ],
            "outages": [self._outage() for _ in range(3) if self._has("outages")],
        }

    def _outage(self):
        clock = self._pick("calendar", "busy", "wafers", "runs")
        return {
            "clock": clock,
            "between": self._time(60 if clock == "calendar" else self._pick(6, 20)),
            "duration": self._time(self._pick(1, 3)),
            "interrupts": self._pick(True, False),
            "start_to_start": clock == "calendar" and self._pick(True, False),
            "operator_group": "crew" if self._has("repairs") else None,
        }

    def _product(self, name):
        route = [self._step(f"S{n}", at_tool=n == 0) for n in range(self.random.randint(1, 6))]
        for position in range(len(route)):
            self._link(route, position)
        return {
            "name": name,
            "start_rate": self._pick(1, 2),
            "release": "constant" if self.whole else self._pick("poisson", "constant"),
            "lots_per_release": self._pick(1, 1, 3),
            "priority": self._pick(0, 0, 1),
            "lot_size": self._pick(1, 2, 4),
            "due_after": self._pick(10, 50),
            "route": route,
            "initial_wip": [{"step": step["name"]} for step in route if self._has("initial_wip")],
        }

    def _operation(self, group, may_batch):
        operation = {"time": self._time(self._pick(2, 4))}
        if self.random.random() < 0.3:
            operation["time_per_wafer"] = self._time(2)
        if self._has("operators"):
            operation["operator_group"] = "crew"
        if self._has("travel", 0.2):
            operation["wafer_travel"] = 1
        if group is None:
            return operation
        operation["tool_group"] = group["name"]
        if may_batch and self._has("batches"):
            operation["batch"] = {"min": self._pick(1, 4), "max": self._pick(4, 8)}
            if self._pick(True, False):
                # A batch takes the times of its first lot, so steps that share one are alike.
                operation |= {"time": 4, "time_per_wafer": None, "wafer_travel": 0}
                operation["batch"]["id"] = "shared"
                return operation
        if self._has("cascading"):
            operation["wafer_interval" if "time_per_wafer" in operation else "lot_interval"] = 1
        if self._has("setups", 0.7):
            operation["setup"] = self._pick(*STATES)
        if self._has("setups", 0.2):
            operation["step_setup_time"] = self._time(1)
        return operation

    def _step(self, name, at_tool=False, may_batch=True):
        group = None if not at_tool and self._has("delays", 0.2) else self._pick(*self.groups)
        step = {"name": name, **self._operation(group, may_batch)}
        if group and group["dispatch"] != "random":
            step["alternatives"] = [
                self._operation(other, may_batch)
                for other in self.groups
                if other is not group
                and other["dispatch"] == group["dispatch"]
                and self._has("alternatives")
            ]
        for key, value in (("sampling", 0.6), ("scrap", 0.05), ("wafer_scrap", 0.1)):
            if self._has(key, 0.25):
                step[key] = value
        if self._has("travel"):
            step["travel"] = self._time(1)
            step["travel_operator_group"] = "crew" if self._has("operators") else None
        return step

    def _link(self, route, position):
        step = route[position]
        later = [each for each in route[position + 1 :] if "tool_group" in each]
        if later and self._has("queue_limits"):
            step["queue_limit"] = {"until": self._pick(*later)["name"], "time": 5}
        for each in later:
            plain = not (step.get("alternatives") or each.get("alternatives") or "batch" in each)
            if plain and each["tool_group"] == step.get("tool_group") and self._has("dedication"):
                step["same_tool_at"] = each["name"]
        kinds = {"probability": "lot_rework", "wafer_probability": "wafer_rework"}
        if chances := {key: 0.15 for key, kind in kinds.items() if self._has(kind, 0.25)}:
            detour = [self._step(f"R{n}", may_batch=False) for n in range(self._pick(0, 1, 2))]
            resume = self._pick(*route[: position + 2])["name"]
            step["rework"] = {**chances, "route": detour or None, "resume_at": resume}
