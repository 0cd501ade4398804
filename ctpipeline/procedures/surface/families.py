"""The products whose shares vary, each alone or with others in fixed proportions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Self

import numpy as np

from ctpipeline.arrays import Floats, Record
from ctpipeline.errors import ModelError, suggest
from ctpipeline.model.factory import Factory

MOST_FAMILIES = 5


class Families(Record):
    """A blend says how the families divide what the other products leave of the starts.

    Those others keep their planned shares. A blend adds up to 1, as a mix does.
    """

    products: tuple[str, ...]
    names: tuple[str, ...]
    proportions: Floats
    """By family and product. Each row adds up to 1."""
    held: Floats
    """The share of each product that does not vary."""
    members: dict[str, tuple[str, ...]]
    """The products behind each name that a user may write: a product's, or a family's."""

    @classmethod
    def of(cls, factory: Factory, vary: Sequence[str]) -> Self:
        """By default every family varies that the plan starts. Raises `ModelError`."""
        planned = {product.name: product.start_rate for product in factory.products}
        declared: dict[str, tuple[str, ...]] = {}
        for product in factory.products:
            family = product.family or product.name
            declared[family] = (*declared.get(family, ()), product.name)
        known = {**{name: (name,) for name in planned}, **declared}
        chosen = {entry: _members(entry, known, factory) for entry in vary} or {
            name: members for name, members in declared.items() if any(map(planned.get, members))
        }
        _check(chosen, factory)

        rates = np.array(list(planned.values()))
        belongs = np.array([[name in each for name in planned] for each in chosen.values()])
        weights = np.where((belongs @ rates > 0)[:, None], belongs * rates, belongs)
        held = np.where(belongs.any(axis=0), 0.0, rates / rates.sum())
        if held.sum() > 1 - 1e-9:
            raise ModelError(
                f"vary: the plan starts none of {', '.join(chosen)}, and the other products keep "
                "their shares, so these could have none. Let a product vary that is started."
            )
        return cls(
            products=tuple(planned),
            names=tuple(chosen),
            proportions=weights / weights.sum(axis=1, keepdims=True),
            held=held,
            members={**known, **chosen},
        )

    @property
    def room(self) -> float:
        """The share of the starts that the families have together."""
        return float(1 - self.held.sum())

    @property
    def composition(self) -> Floats:
        """By family and product: `blend @ composition` is the mix."""
        return np.asarray(self.held + self.room * self.proportions)

    def blends(self, mixes: Floats) -> Floats:
        """The inverse, for mixes that the families can make."""
        return np.asarray(mixes @ (self.proportions > 0).T / self.room)

    def selected(self, name: str) -> Floats:
        """1 for each product behind a name, and 0 for the others. Raises `ModelError`."""
        if name not in self.members:
            raise ModelError(
                f"There is no product or family {name!r}. {suggest(name, self.members)}"
            )
        return np.isin(self.products, self.members[name]).astype(float)

    def having(self, amounts: Floats) -> list[str]:
        """The products whose amount is above 0."""
        return [name for name, amount in zip(self.products, amounts, strict=True) if amount > 0]

    def words(self, blend: Floats) -> str:
        """Such as "A 20%, B 80%"."""
        shares = zip(self.names, 100 * self.room * blend, strict=True)
        return ", ".join(f"{name} {abs(round(share, 1)):g}%" for name, share in shares)


def _members(entry: str, known: dict[str, tuple[str, ...]], factory: Factory) -> tuple[str, ...]:
    parts = [entry] if entry in known else [part.strip() for part in entry.split("+")]
    for part in parts:
        if part not in known:
            raise ModelError(
                f"vary: {factory.name!r} has no product or family {part!r}. {suggest(part, known)}"
            )
    return tuple(dict.fromkeys(name for part in parts for name in known[part]))


def _check(chosen: dict[str, tuple[str, ...]], factory: Factory) -> None:
    names = list(chosen)
    if len(names) > MOST_FAMILIES:
        raise ModelError(
            f"{len(names)} products or families of {factory.name!r} would vary, and a surface "
            f"takes at most {MOST_FAMILIES}. Give products that move together the same `family` in "
            f"the model, or list in vary those that should vary, joining with + any that move "
            f"together: --vary {names[0]}+{names[1]} {names[2]}. The others keep their shares."
        )
    if len(names) < 2:
        raise ModelError(
            f"Only {names[0]!r} would vary, so {factory.name!r} has one mix. For that, use curve. "
            "Or list in vary at least two products or families."
        )
    products = [name for members in chosen.values() for name in members]
    if twice := [name for name in products if products.count(name) > 1]:
        raise ModelError(f"vary: {twice[0]!r} is in two of the entries. Leave it in one.")
