"""Which figures of a model are uncertain, and how much data lies behind each."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import dataclass

from ctpipeline.errors import ModelError
from ctpipeline.model.distributions import Distribution
from ctpipeline.model.factory import Factory
from ctpipeline.procedures.uncertainty.sites import Site, rebuilt, start_site

FEWEST_OBSERVATIONS = 5
# The column of draws that stands for every figure that is taken as known.
KNOWN = -1


@dataclass(frozen=True)
class Input:
    name: str
    site: Site
    """The first at which it stands."""
    observations: int
    sites: int
    least_ratio: float
    """Of a drawn mean to the model's: a time cannot be shorter than the interval within it."""
    trials: int
    """For each observation: the wafers of a lot for wafer scrap, and otherwise 1."""

    @property
    def is_loss(self) -> bool:
        return isinstance(self.site.value, float)


class UncertainInputs:
    """`default` is the count behind each random time, random start and loss that states none."""

    def __init__(self, factory: Factory, default: int | None) -> None:
        self.factory = factory
        found = [start_site(product) for product in factory.products if product.start_rate > 0]

        def collect(site: Site) -> Distribution | float:
            found.append(site)
            return site.value

        rebuilt(factory, collect)
        by_key: dict[Hashable, list[Site]] = {}
        for site in found:
            if _varies(site) and (site.observations is not None or default):
                by_key.setdefault(site.key, []).append(site)
        if not by_key:
            raise _nothing_uncertain(factory, default)
        self._columns = {key: column for column, key in enumerate(by_key)}
        self._idle = [s for s in found if s.observations is not None and not _varies(s)]
        self._unstated = sum(_varies(site) and site.key not in by_key for site in found)
        names = _distinct([f"{each[0].kind}: {each[0].place}" for each in by_key.values()])
        self.all = tuple(
            self._input(name, sites, default)
            for name, sites in zip(names, by_key.values(), strict=True)
        )

    def column(self, site: Site) -> int:
        return self._columns.get(site.key, KNOWN)

    def notes(self) -> Iterator[str]:
        if shared := [each.sites for each in self.all if each.sites > 1]:
            yield (
                "Equal figures on one tool group, or from one column of data, count as measured "
                f"once, and vary together. That joins {sum(shared):,} figures into {len(shared):,}."
            )
        if self._unstated:
            yield (
                f"Random figures that state no observations are taken as known: {self._unstated:,} "
                "of them. Give observations to include them."
            )
        if self._idle:
            first = self._idle[0]
            more = f", and {len(self._idle) - 1} more" if len(self._idle) > 1 else ""
            yield (
                "What does not vary is known from any number of observations, and is taken as "
                f"exact: the {first.kind} of {first.place}{more}."
            )
        if unseen := [each for each in self.all if each.is_loss and each.site.value == 0]:
            yield (
                f"No loss was seen at {unseen[0].site.place}, which does not show that there is "
                "none. Such a scrap is drawn from Jeffreys's distribution for 0 losses."
            )

    def _input(self, name: str, sites: list[Site], default: int | None) -> Input:
        site = sites[0]
        stated = default if site.observations is None else site.observations
        count = len(stated) if isinstance(stated, tuple) else stated or 0
        if count < FEWEST_OBSERVATIONS:
            raise ModelError(
                f"In {self.factory.name!r}, the {site.kind} of {site.place} has {count} "
                f"observation{'s' * (count != 1)}, too few to say how uncertain it is. "
                f"Give at least {FEWEST_OBSERVATIONS}."
            )
        least = max(
            (
                s.least_mean / s.value.mean
                for s in sites
                if not isinstance(s.value, float) and s.least_mean
            ),
            default=0.0,
        )
        lot_size = min(product.lot_size for product in self.factory.products)
        trials = lot_size if site.kind == "wafer scrap" else 1
        return Input(name, site, count, len(sites), min(least, 1.0), trials)


def _varies(site: Site) -> bool:
    if isinstance(site.value, float):
        return site.value > 0 or site.observations is not None
    if isinstance(site.observations, tuple):
        return len(site.observations) < FEWEST_OBSERVATIONS or len(set(site.observations)) > 1
    return site.value.cv > 0


def _distinct(names: list[str]) -> Iterator[str]:
    seen: Counter[str] = Counter()
    for name in names:
        seen[name] += 1
        yield name if seen[name] == 1 else f"{name} ({seen[name]})"


def _nothing_uncertain(factory: Factory, default: int | None) -> ModelError:
    if default:
        return ModelError(
            f"Nothing in {factory.name!r} is uncertain: its times and the gaps between its starts "
            "are constant, and it has no scrap. Give the measured times a distribution."
        )
    return ModelError(
        f"Nothing in {factory.name!r} is uncertain: no figure that varies says how much data lies "
        "behind it. Give observations (--observations 100) for all of them, or write observations, "
        "start_rate_observations or scrap_observations in the model."
    )
