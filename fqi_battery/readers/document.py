"""A file as it lies on disk: its bytes, and its text if it has any."""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from fqi_battery.readers import limits
from fqi_battery.readers.questions import Answer, Question
from fqi_battery.runtime.encoding import encoding_of, tidy
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.paths import existing_path

HEAD_LINES, HEAD_CHARACTERS = 300, 2_000_000


@dataclass(frozen=True, eq=False)
class Document:
    path: Path
    content: bytes
    facts: list[str] = field(default_factory=list)
    """How it was understood, for the summary."""
    warnings: list[str] = field(default_factory=list)
    archive: "Document | None" = None
    """The file that it was unpacked from."""
    numbered: dict[int, str] = field(default_factory=dict)
    """The labels of its columns of readings, by position."""

    @property
    def is_parquet(self) -> bool:
        return self.content.startswith(b"PAR1")

    @property
    def is_workbook(self) -> bool:
        return self.content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256((self.archive or self).content).hexdigest()

    @cached_property
    def text(self) -> str:
        """Empty for a spreadsheet or Parquet file."""
        if self.is_parquet or self.is_workbook:
            return ""
        encoding = encoding_of(self.content)
        try:
            text = self.content.decode(encoding)
        except UnicodeDecodeError:
            if not encoding.startswith("utf-8"):
                raise self.error("the text is damaged or cut off. Save it again.") from None
            # Digits are the same in every code page, so only a header word can come out wrong.
            text = self.content.decode("cp1252", errors="replace")
            self.facts.append("Not UTF-8; read as Windows-1252.")
        text = tidy(text)
        if "\x00" in text:
            raise self.error("this is not text. Give CSV, a workbook, Parquet, JSON or XML.")
        return text

    @cached_property
    def head(self) -> str:
        """The first lines, by which layouts know their files."""
        return "\n".join(self.text[:HEAD_CHARACTERS].split("\n", HEAD_LINES)[:HEAD_LINES])

    def error(self, message: str, line: int | None = None) -> InputError:
        place = f"{self.path}, line {line}" if line else self.path
        return InputError(f"{place}: {message}")

    def question(self, issue: str, answers: Iterable[Answer], line: int | None = None) -> Question:
        """For a refusal that an option can mend."""
        return Question(str(self.error(issue, line)), tuple(answers), (self.archive or self).path)

    def warn(self, message: str) -> None:
        self.warnings.append(f"{self.path.name}: {message}")


def open_document(path: Path) -> Document:
    path = existing_path(path)
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Give the path of a file.")
    try:
        limits.check(path, "bytes", path.stat().st_size, limits.FILE_BYTES)
        document = Document(path, path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check its permissions.") from None
    if document.content.startswith(b"%PDF"):
        raise document.error("this is a PDF. Download the readings as CSV.")
    return document


def shown(label: str) -> str:
    """A column's name without anything that could be an account or meter number."""
    return re.sub(r"\d[\d -]{5,}\d", "…", " ".join(label.split()))[:70]


def listed(labels: Iterable[str]) -> str:
    names = [repr(shown(label)) for label in labels]
    return ", ".join(names[:20]) + ", …" * (len(names) > 20)


def quoted(cell: str) -> str:
    """A faulty cell, unless it could be a name, an address or an account number."""
    private = sum(map(str.isalpha, cell)) > 8 or re.search(r"(?<![.,\d])\d{9}", cell)
    return "the text there" if private or len(cell) > 40 else repr(cell)
