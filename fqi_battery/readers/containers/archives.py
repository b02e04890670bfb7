"""The files in a zip or gzip archive. They are unpacked in memory, within the limit of one file."""

import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath

from fqi_battery.readers import limits
from fqi_battery.readers.document import Document, listed, open_document
from fqi_battery.runtime.errors import InputError

_READINGS = re.compile(r"(?i)\.(csv|tsv|txt|dat|xls[xm]?|ods|parquet|jsonl?|ndjson|xml|gz|zip)$")
_ASIDE = re.compile(r"(?i)(^|/)(__MACOSX|\.[^./]|read.?me|lies.?mich|lisez|leesmij|licen[cs]e)")
_DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
)


def open_documents(paths: Iterable[Path]) -> Iterator[Document]:
    """Each file, or the files that it holds if it is an archive."""
    for path in paths:
        yield from _unpacked(open_document(path), limits.FILE_BYTES // 3, 0)


def _unpacked(document: Document, room: int, depth: int) -> list[Document]:
    limits.check(document.path, "archives within each other", depth, 3)
    try:
        members, skipped = _members(document, room)
    except _DAMAGE as error:
        if isinstance(error, InputError):
            raise
        raise document.error(
            "this archive or workbook is damaged or locked. Download it again, or unpack it."
        ) from None
    if members is None:
        return [document]
    found: list[Document] = []
    for member in members:
        found += _unpacked(member, room - sum(len(one.content) for one in found), depth + 1)
    if not found:
        raise document.error("this archive holds no CSV, workbook, JSON or XML. Check the export.")
    if skipped:
        found[0].facts.append(f"Left out of the archive: {listed(skipped)}.")
    return found


def _members(document: Document, room: int) -> tuple[list[Document] | None, list[str]]:
    content, source = io.BytesIO(document.content), document.archive or document
    if document.content.startswith(b"\x1f\x8b"):
        inner = gzip.GzipFile(fileobj=content).read(room + 1)
        limits.check(document.path, "bytes when unpacked", len(inner), room)
        return [Document(document.path, inner, archive=source)], []
    if not document.content.startswith(b"PK\x03\x04"):
        return None, []
    with zipfile.ZipFile(content) as archive:
        entries = [entry for entry in archive.infolist() if not entry.is_dir()]
        limits.check(document.path, "bytes when unpacked", sum(e.file_size for e in entries), room)
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            return None, []
        members, skipped = [], []
        for entry in sorted(entries, key=lambda one: one.filename):
            name = PurePosixPath(entry.filename.lstrip("/"))
            is_wanted = _READINGS.search(name.name) and not _ASIDE.search(str(name))
            inner = archive.open(entry).read(entry.file_size) if is_wanted else b""
            # Notes and lists of meters have next to no times.
            if (
                len(inner) > 5000
                or inner[:2] in (b"PK", b"\x1f\x8b", b"PA", b"\xff\xfe")
                or len(re.findall(rb"\d:\d\d|\d{8}|\d[.,]\d", inner)) > 8
            ):
                members.append(Document(document.path / name, inner, archive=source))
            else:
                skipped.append(name.name)
    return members, skipped
