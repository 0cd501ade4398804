"""The version of the model's format, which every file that we write states."""

from __future__ import annotations

from typing import Any

from ctpipeline.errors import ModelError
from ctpipeline.formats.keys import Key, Kind, fold, to_data
from ctpipeline.formats.numerals import shown, to_number
from ctpipeline.formats.records import Null, Record
from ctpipeline.model.factory import Factory

# A new key keeps it. It rises only if a key, or a default, must change its name or its meaning;
# `take_format` then rewrites the records of older files, so that they mean what they did.
FORMAT = 1
FORMAT_KEY = Key(Kind.WHOLE, default=1, description="The version of this file's format.")


def to_file_data(factory: Factory) -> dict[str, Any]:
    """What a file holds: the keys that are not at their defaults, after three that always are."""
    return {
        "format": FORMAT,
        "name": factory.name,
        "time_unit": factory.time_unit,
        **to_data(factory),
    }


def take_format(root: Record) -> None:
    """Removes the key. A newer file is refused at once: its other faults would only mislead."""
    for key in [key for key in root if fold(key) == "format"]:
        if isinstance(value := root.pop(key), Null):
            continue
        try:
            version = to_number(value, root.marks)
        except ValueError:
            version = 0.0
        if not (version >= 1 and version.is_integer()):
            raise ModelError(
                f"{root.place_of(key)}: format: {shown(value)} is not the number of a format. "
                f"Write {FORMAT}."
            )
        if version > FORMAT:
            raise ModelError(
                f"{root.place_of(key)}: the model has format {version:.0f}, and this ctpipeline "
                f"knows formats up to {FORMAT}. Upgrade ctpipeline."
            )
