"""Models to and from files. Each format's module is imported only when it is needed."""

from __future__ import annotations

import os
from importlib import import_module
from pathlib import Path

from ctpipeline.errors import ModelError, suggest
from ctpipeline.examples import example_file
from ctpipeline.formats.files import files_in
from ctpipeline.model.factory import Factory

__all__ = ["load_factory", "save_factory"]

_EXAMPLE = "example:"
_WRITTEN = {
    ".yaml": "yaml_file",
    ".yml": "yaml_file",
    ".json": "json_file",
    ".xlsx": "workbook",
    "": "csv_folder",
}
_READ = {
    **_WRITTEN,
    "": "yaml_file",
    ".xlsm": "workbook",
    ".csv": "csv_folder",
    ".tsv": "csv_folder",
    **dict.fromkeys((".pr", ".rw", ".ts", ".os", ".vr", ".cf"), "mimac"),
}
_KINDS = "a .yaml, .json or .xlsx file, or a folder of CSV, SMT2020 or MIMAC files"


def load_factory(source: str | os.PathLike[str]) -> Factory:
    """Read a model: YAML, JSON, a workbook, a CSV, SMT2020 or MIMAC folder, or "example:NAME".

    Raises a `ModelError` that lists every fault of the model, each with its line or row.
    """
    if not isinstance(source, str | os.PathLike) or not os.fspath(source):
        raise ModelError(f"{source!r} is not the path of a model. Give {_KINDS}.")
    text = os.fspath(source)
    try:
        is_example = text.startswith(_EXAMPLE)
        path = example_file(text.removeprefix(_EXAMPLE)) if is_example else _path(text)
        factory: Factory = import_module(f"{__name__}.{_format_of(path)}").read(path)
    except OSError as error:
        raise ModelError(f"Cannot read {error.filename or text}: {error.strerror}.") from None
    return factory


def save_factory(factory: Factory, path: str | os.PathLike[str]) -> None:
    """Write a model that loads back equal.

    The suffix chooses the form: .yaml, .json, .xlsx, or none for a folder of CSV tables.
    """
    target = _path(os.fspath(path))
    try:
        module = "csv_folder" if target.is_dir() else _WRITTEN.get(target.suffix.lower())
        if module is None:
            raise ModelError(
                f"Cannot write {target}. End the name in .yaml, .json or .xlsx, "
                "or give it no suffix for a folder of CSV tables."
            )
        import_module(f"{__name__}.{module}").write(factory, target)
    except OSError as error:
        raise ModelError(f"Cannot write {target}: {error.strerror}.") from None


def _path(text: str) -> Path:
    if "\0" in text:
        raise ModelError(f"{text!r} is not a path. Remove the null character.")
    return Path(os.path.expanduser(text))  # noqa: PTH111 (Path's own fails on "~$book.xlsx")


def _format_of(path: Path) -> str:
    if path.is_dir():
        return _format_of_folder(path)
    if not path.exists():
        raise ModelError(f"There is no file or folder {path}. {_near(path)}")
    if module := _READ.get(path.suffix.lower()):
        return module
    if path.suffix.lower() in (".txt", ".def", ".1l") and _is_smt2020(files_in(path.parent)):
        return "smt2020"
    if path.suffix.lower() in (".xls", ".xlsb", ".ods", ".numbers"):
        raise ModelError(f"{path} is a kind of workbook that is not read. Save it as .xlsx.")
    raise ModelError(f"{path} does not end like a model file. Give {_KINDS}.")


def _format_of_folder(folder: Path) -> str:
    files = files_in(folder)
    suffixes = {file.suffix.lower() for file in files.values()}
    if _is_smt2020(files):
        return "smt2020"
    if suffixes & {".pr", ".vr"}:
        return "mimac"
    if suffixes & {".csv", ".tsv"}:
        return "csv_folder"
    raise ModelError(f"The folder {folder} holds no model's tables. Give {_KINDS}.")


def _is_smt2020(files: dict[str, Path]) -> bool:
    return bool(files.keys() & {"options.def", "part.txt", "tool.txt", "tool.txt.1l"})


def _near(path: Path) -> str:
    beside = [each.name for each in path.parent.iterdir()] if path.parent.is_dir() else []
    hint = suggest(path.name, beside)
    return hint if hint.startswith("Did") else f"Give {_KINDS}, or try example:small-fab."
