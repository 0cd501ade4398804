"""What the left side of a setting addresses."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from ctpipeline.errors import suggest
from ctpipeline.formats.keys import Key, Kind, fold, keys_of
from ctpipeline.model.factory import Factory
from ctpipeline.model.fields import Part
from ctpipeline.model.products import Operation, Product, Step
from ctpipeline.model.resources import ToolGroup

Data = dict[str, Any]
Words = Sequence[str]


class Target(NamedTuple):
    """One key of one part."""

    owner: Data
    name: str
    key: Key
    parameter: str | None
    """Of a distribution, such as its mean."""
    is_one_of_many: bool
    """Reached through a wildcard or a tool group, and so meant to be one of several."""
    part: type[Part]


class _Node(NamedTuple):
    data: Data
    part: type[Part]
    is_one_of_many: bool = False
    product: str | None = None  # Through which a route was reached.
    shared_route: str | None = None


def find_targets(model: Data, address: str) -> list[Target]:
    """Raises a ValueError if there is none, or if a name could mean several things."""
    words = [word.strip() for word in re.findall(r'(?:"[^"]*"|[^."])+', address)]
    if not words:
        raise ValueError("put a name and a key before the =, as in etch.tools=3.")
    return _Search(model).run(words)


class _Search:
    def __init__(self, model: Data) -> None:
        self.model = model
        self.routes = {route["name"]: route for route in model.get("routes", ())}
        self.miss = (10**9, "")  # The reason with the fewest words left over.
        self.through: dict[str, set[str | None]] = {}

    def run(self, words: Words) -> list[Target]:
        found = {(id(t.owner), t.name): t for t in self._within(_Node(self.model, Factory), words)}
        if not found:
            raise ValueError(self.miss[1])
        for route, products in self.through.items():
            users = [each["name"] for each in self.model["products"] if each["route"] == route]
            if None not in products and (others := [u for u in users if u not in products]):
                raise ValueError(
                    f"the route {route!r} is also that of {', '.join(others)}. "
                    f"To change it for all of them, start with {route} in place of the product."
                )
        targets = list(found.values())
        if len(targets) > 1 and not any(target.is_one_of_many for target in targets):
            raise ValueError(
                "it fits several things. Say which with the list's key, as in products.NAME.KEY "
                "or NAME.outages.2.KEY, or take them all with *."
            )
        return targets

    def _within(self, node: _Node, words: Words) -> Iterator[Target]:
        keys = keys_of(node.part)
        if not words:
            return self._missed(words, f"add the key to change. {suggest('', keys)}")
        found: list[Target] = []
        if name := _key_named(words[0], node.part):
            found += self._at_key(node, name, words[1:])
        elif node.part is ToolGroup and (name := _key_named(words[0], Step)):
            found += self._at_steps_of(node, name, words[1:])
        names = []
        for list_name, key in keys.items():
            if key.kind in (Kind.PARTS, Kind.ROUTE) and "name" in keys_of(key.part) and not name:
                items = self._items(node, list_name)
                names += [item.data["name"] for item in items if item.data.get("name")]
                found += self._among(items, words, by_position=key.part is Step)
        if not found and not name:
            known = [*names, *keys] if len(words) > 1 else [*keys, *names]
            known += list(keys_of(Operation)) if node.part is ToolGroup else []
            whose = repr(node.data["name"]) if node.data.get("name") else "it"
            whose = "the model" if node.part is Factory else whose
            hint = suggest(words[0], known)
            if node.part is Factory and len(words) == 1:
                hint = "Write a name and a key, as in etch.tools, or * for every name."
            elif node.part is Product and words[0].isdecimal() and not names:
                hint = f"Its steps are 1 to {len(self._items(node, 'route'))}."
            return self._missed(words, f"{whose} has nothing called {words[0]!r}. {hint}")
        return iter(found)

    def _at_key(self, node: _Node, name: str, rest: Words) -> Iterator[Target]:
        key = keys_of(node.part)[name]
        if key.kind is Kind.PART and rest:
            if name in node.data or key.default is not None or not node.is_one_of_many:
                inner = node._replace(data=node.data.setdefault(name, {}), part=key.part)
                yield from self._within(inner, rest)
            else:
                yield from self._missed(rest, f"none of them has a {name}.")
        elif key.kind in (Kind.PARTS, Kind.ROUTE) and rest:
            items = self._items(node, name)
            yield from self._among(items, rest, by_position=True)
            names = [each.data.get("name") or str(n) for n, each in enumerate(items, 1)]
            yield from self._missed(rest, f"{name} has no {rest[0]!r}. {suggest(rest[0], names)}")
        elif len(rest) > (key.kind in (Kind.TIME, Kind.RELEASE)):
            yield from self._missed(rest, f"nothing is called {rest[-1]!r} in {name}. Remove it.")
        else:
            if node.shared_route:
                self.through.setdefault(node.shared_route, set()).add(node.product)
            parameter = rest[0] if rest else None
            yield Target(node.data, name, key, parameter, node.is_one_of_many, node.part)

    def _at_steps_of(self, group: _Node, name: str, rest: Words) -> Iterator[Target]:
        """A step's key, given for a tool group, is that of every step on the group."""
        routes = [route["steps"] for route in self.routes.values()]
        routes += [product["route"] for product in self.model["products"]]
        for node in _operations(routes):
            if node.data.get("tool_group") == group.data["name"] and name in keys_of(node.part):
                yield from self._at_key(node, name, rest)
        yield from self._missed(rest, f"no step uses the tool group {group.data['name']!r}.")

    def _items(self, node: _Node, name: str) -> list[_Node]:
        part, items = keys_of(node.part)[name].part, node.data.get(name) or []
        if isinstance(items, str):
            product = node.data["name"] if node.part is Product else None
            node = node._replace(product=product, shared_route=items)
            items = self.routes.get(items, {}).get("steps", [])
        return [node._replace(data=item, part=part) for item in items]

    def _among(self, items: list[_Node], words: Words, *, by_position: bool) -> Iterator[Target]:
        for used in range(1, len(words) + 1):  # A name may have dots in it.
            for item in _named(items, ".".join(words[:used]), by_position):
                yield from self._within(item, words[used:])

    def _missed(self, rest: Words, reason: str) -> Iterator[Target]:
        if len(rest) < self.miss[0]:
            self.miss = (len(rest), reason)
        return iter(())


def _key_named(word: str, part: type[Part]) -> str | None:
    return next((name for name in keys_of(part) if fold(name) == fold(word)), None)


def _named(items: list[_Node], word: str, by_position: bool) -> list[_Node]:
    """By name, else by name in any letter case, else by wildcard, else by position from 1."""
    name = word.replace('"', "")
    names = [(item.data.get("name") or "", item) for item in items]
    exact = [item for each, item in names if each == name]
    if found := exact or [item for each, item in names if each.casefold() == name.casefold()]:
        return found
    if "*" in word and '"' not in word:
        pattern = re.sub(r"([\[?])", r"[\1]", word.casefold())
        matches = (item for each, item in names if fnmatchcase(each.casefold(), pattern))
        return [item._replace(is_one_of_many=True) for item in matches]
    if by_position and word.isdecimal() and 1 <= int(word) <= len(items):
        item = items[int(word) - 1]
        # Where steps are named by numbers, a number that is no name is a slip, not a position.
        return [] if item.data.get("name", "").isdecimal() else [item]
    return []


def _operations(routes: list[Any]) -> Iterator[_Node]:
    for step in (step for route in routes if isinstance(route, list) for step in route):
        yield _Node(step, Step, is_one_of_many=True)
        yield from (_Node(each, Operation, True) for each in step.get("alternatives", ()))
        yield from _operations([step.get("rework", {}).get("route")])
