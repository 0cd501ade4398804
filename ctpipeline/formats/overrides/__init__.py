"""Small changes to a model without a second file: `etch.tools+=1`, `A.start_rate*=1.1`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from ctpipeline.errors import ModelError
from ctpipeline.formats import limits
from ctpipeline.formats.keys import to_data
from ctpipeline.formats.observations import Columns
from ctpipeline.formats.overrides.changes import change_all
from ctpipeline.formats.overrides.targets import find_targets
from ctpipeline.formats.records import Faults, Place, Record
from ctpipeline.formats.validation import build
from ctpipeline.model.factory import Factory

__all__ = ["apply_overrides"]

_SETTING = re.compile(r'((?:"[^"]*"|[^="])+?)\s*([-+*/]?=)(.*)', re.DOTALL)


def apply_overrides(factory: Factory, settings: Sequence[str]) -> Factory:
    """A copy of the model with each `NAME.KEY=VALUE` applied in turn.

    `+=`, `-=`, `*=` and `/=` change a number or the mean of a time, and `*` in a name stands for
    any text. Only the end result must be a valid model. Raises a `ModelError` otherwise.
    """
    settings = [settings] if isinstance(settings, str) else list(settings)
    if not settings:
        return factory
    model = to_data(factory)
    for setting in settings:
        try:
            parts = _SETTING.fullmatch(setting.strip())
            if parts is None or parts[1].count(".") > limits.DEPTH:
                raise ValueError("write NAME.KEY=VALUE, as in etch.tools=3 or etch.tools+=1.")
            change_all(find_targets(model, parts[1]), parts[2], parts[3].strip())
        except ValueError as error:
            raise ModelError(f"The setting {setting!r}: {error}") from None
    source = f"The model with {', '.join(map(repr, settings))}"
    return build(Record(Place(source), model), Columns(Path(), Faults(source)))
