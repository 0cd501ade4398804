"""Bytes from and to the disk: encodings, sizes, and writes that never leave half a file."""

from __future__ import annotations

import codecs
import re
import secrets
import shutil
import unicodedata
import warnings
from pathlib import Path

from ctpipeline.errors import ModelError, StudyWarning
from ctpipeline.formats import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Where each code page keeps its punctuation and its everyday letters. Cyrillic goes by whole words,
# since the other scripts read in it as a jumble of small letters and capitals.
_EVERYDAY = {
    "cp1251": rb"(?<![\x80-\xff])(?:[\xc0-\xdf]?[\xb8\xe0-\xff]+|[\xc0-\xdf]+)(?![\x80-\xff])",
    "cp932": rb"[\x81-\x98][\x40-\xfc]",
    "gbk": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp949": rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]",
    "cp950": rb"[\xa1-\xc6][\x40-\x7e\xa1-\xfe]",
}


def files_in(folder: Path) -> dict[str, Path]:
    """By name in lower case, without the hidden files and locks that editors leave."""
    files = (each for each in sorted(folder.iterdir()) if not each.name.startswith((".", "~$")))
    return {file.name.lower(): file for file in files if file.is_file()}


def read_bytes(path: Path, limit: int = limits.TABLE_BYTES) -> bytes:
    if not path.is_file():
        raise ModelError(f"There is no file {path}. Check its name and its folder.")
    if path.stat().st_size > limit:
        raise ModelError(
            f"{path} is over the limit of {limit // limits.MEGABYTE} MB. "
            "Check that it is the right file."
        )
    return path.read_bytes()


def read_text(path: Path, limit: int = limits.TABLE_BYTES) -> str:
    """A file's text, whatever its encoding and line ends."""
    text = _decode(read_bytes(path, limit), path).rstrip("\x1a\0").lstrip("\ufeff")
    if "\0" in text:
        raise ModelError(f"{path} is not a text file. Save it as text in UTF-8.")
    text = re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text
    if fence := re.match(r"\s*```\w*\n", text):  # Pasted from a page of Markdown.
        text = "\n" * fence[0].count("\n") + text[fence.end() :].rstrip().removesuffix("```")
    return text


def _decode(raw: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and raw[:200].count(0) > len(raw[:200]) / 4:
        encoding = "utf-16-be" if raw[:200:2].count(0) > raw[1:200:2].count(0) else "utf-16-le"
    try:
        return raw.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
    if encoding or raw.startswith(b"PK\3\4") or _is_mostly_utf8(raw):
        raise ModelError(
            f"{path}, line {line}: a byte does not fit the file's encoding. "
            "Retype the line, and save the file as text in UTF-8."
        )
    # No code page can be told for sure from a few names. Numbers are the same in all of them.
    encoding = _code_page(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        text = raw.decode("latin-1")
    first = "".join(re.findall(r"[^\0-\x7f]+", text)[:1])[:20]
    warnings.warn(
        f"{path}, line {line}: not UTF-8, so it was read in the code page {encoding}, which gives "
        f"{first!r}. If that is wrong, save it as UTF-8.",
        StudyWarning,
        stacklevel=2,
    )
    return text


def _is_mostly_utf8(raw: bytes) -> bool:
    letters = re.sub("[\0-\x7f]+", "", raw.decode(errors="replace"))
    return 2 * letters.count("\ufffd") <= len(letters)


def _code_page(raw: bytes) -> str:
    """Western European, unless whole words are beyond ASCII."""
    if not re.search(rb"[\x80-\xff]{4}", raw):
        return "cp1252"
    from charset_normalizer import from_bytes

    # On a few short names its statistics favour Korean, so it chooses among the likely pages only.
    likely = [page for page, letters in _EVERYDAY.items() if re.sub(letters, b"", raw).isascii()]
    guess = from_bytes(raw, cp_isolation=likely or list(_EVERYDAY)).best()
    return guess.encoding if guess else next(iter(likely), "cp1252")


def tidy(text: str) -> str:
    """Typed text without what cannot be seen: outer spaces, and other ways to spell a letter."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\u200b\ufeff]", "", text))
        text = re.sub("[\u00a0\u202f]", " ", text)
    return text.strip()


def too_large(path: Path, limit: str) -> ModelError:
    return ModelError(
        f"Cannot write {path}: it would be over the limit of {limit}, and could not be read again. "
        "Give a name without a suffix, for a folder of CSV tables."
    )


def write_bytes(path: Path, content: bytes) -> None:
    """Replace a file whole or not at all."""
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        draft.write_bytes(content)
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
