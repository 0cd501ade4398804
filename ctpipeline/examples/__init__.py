"""Small models that come with the package, loadable as "example:NAME"."""

from __future__ import annotations

from pathlib import Path

from ctpipeline.errors import ModelError, suggest


def example_names() -> list[str]:
    return sorted(file.stem for file in Path(__file__).parent.glob("*.yaml"))


def example_file(name: str) -> Path:
    if name not in example_names():
        raise ModelError(f"There is no example {name!r}. {suggest(name, example_names())}")
    return Path(__file__).with_name(f"{name}.yaml")
