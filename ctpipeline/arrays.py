"""Numpy arrays as fields of pydantic models, which go to JSON and back bit for bit."""

from __future__ import annotations

import base64
import zlib
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, PlainSerializer, PlainValidator


def _encode(array: NDArray[Any]) -> dict[str, Any]:
    data = base64.b64encode(zlib.compress(array.tobytes(), 1)).decode()
    return {"dtype": array.dtype.str, "shape": array.shape, "data": data}


def _decode(value: Any) -> NDArray[Any]:
    if not isinstance(value, dict):
        return np.asarray(value)
    data = zlib.decompress(base64.b64decode(value["data"]))
    return np.frombuffer(data, dtype=value["dtype"]).reshape(value["shape"])


_CODEC = (PlainValidator(_decode), PlainSerializer(_encode, when_used="json"))

# A time's bin in a histogram is its float64 shifted by so many bits, which leaves the exponent and
# eight bits of the mantissa. Stores hold such bins, so this cannot change.
BIN_SHIFT = 44

Floats = Annotated[NDArray[np.float64], *_CODEC]
Ints = Annotated[NDArray[np.int64], *_CODEC]


class Record(BaseModel):
    """An immutable value that can be stored as JSON, arrays and infinities included."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="constants")
