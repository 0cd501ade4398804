"""The model file in JSON. It is read as the YAML that it nearly is, which gives line numbers."""

from __future__ import annotations

import json
import re
import unicodedata
from pathlib import Path
from typing import Any

from ctpipeline.formats import limits, yaml_file
from ctpipeline.formats.files import read_text
from ctpipeline.formats.versions import to_file_data
from ctpipeline.model.factory import Factory

_ESCAPE = re.compile(r"\\\\|(\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2})", re.IGNORECASE)


def read(path: Path) -> Factory:
    text = read_text(path, limits.MODEL_BYTES).replace("\t", " ")
    return yaml_file.from_text(yaml_file.escaped(_ESCAPE.sub(_joined, text)), path)


def _joined(escape: re.Match[str]) -> str:
    """YAML knows no surrogate pairs."""
    letter = json.loads(f'"{escape[0]}"')
    return f"\\U{ord(letter):08x}" if escape[1] else escape[0]


def write(factory: Factory, path: Path) -> None:
    data = to_file_data(factory)
    yaml_file.write_text(path, f"{_dump(data, '')}\n", data)


def _dump(value: Any, indent: str) -> str:
    """Whatever holds no list of parts goes on one line."""
    inner = f"{indent}  "
    if _is_parts(value):
        return "[\n" + ",\n".join(inner + _dump(each, inner) for each in value) + f"\n{indent}]"
    if isinstance(value, dict) and any(map(_is_parts, value.values())):
        lines = (f'{inner}"{key}": {_dump(each, inner)}' for key, each in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    text = json.dumps(value, ensure_ascii=False)
    return text if unicodedata.is_normalized("NFC", text) else json.dumps(value)


def _is_parts(value: Any) -> bool:
    return isinstance(value, list) and isinstance(value[0], dict)
