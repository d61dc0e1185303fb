"""Looks inside a zipped workbook before it is parsed.

The parser sets aside memory for the whole rectangle that a sheet spans, so one stray cell in the
far corner of a small file would take all there is. It also reads a failed formula as an empty cell.
"""

import html
import io
import re
import zipfile
from pathlib import PurePosixPath
from xml.etree import ElementTree

from scenarios.files.limits import check_bytes, check_shape

# The text for a cell that has no value, by its row and column from 0.
Failures = dict[tuple[int, int], str]

UNCALCULATED = "#UNCALCULATED!"
FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br=["\']([A-Za-z]+)(\d+)["\'][^>]*(?<!/)>')
FAR_CELL = re.compile(rb'r=["\'](?:[A-Za-z]{2,}\d|[A-Za-z]\d{6})')
FAILED_CELL = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?:[^>]* t="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]*)'
    rb'|(?![^>]* t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>)'
)
OPEN_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
OPEN_VALUE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"


def sheet_source(file: str, sheet: str) -> str:
    return f"{file}, sheet {sheet}"


def read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """Unpacks no more than the member declares. One that holds more fails its checksum."""
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)


def inspect(file: str, data: bytes) -> dict[str, Failures]:
    """Refuses a workbook that is past the limits. Gives each sheet's failed formulas."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()), file)
        parts = {info.filename: read_member(archive, info) for info in archive.infolist()}
    if "content.xml" in parts:
        _check_open_document(file, parts["content.xml"])
        return {}
    failures = {}
    for sheet, xml in _worksheets(parts).items():
        _check_span(xml, sheet_source(file, sheet))
        failures[sheet] = _failures(xml)
    return failures


def _worksheets(parts: dict[str, bytes]) -> dict[str, bytes]:
    named = {name.replace("\\", "/").lower(): part for name, part in parts.items()}
    if "xl/workbook.xml" not in named:
        raise ValueError("it is not an Excel or OpenDocument workbook")
    links = ElementTree.fromstring(named["xl/_rels/workbook.xml.rels"])
    targets = {link.get("Id"): PurePosixPath("/xl", link.get("Target", "")) for link in links}
    sheets = {}
    for sheet in ElementTree.fromstring(named["xl/workbook.xml"]).iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        sheets[sheet.get("name", "")] = named.get(str(targets.get(link)).lower().lstrip("/"), b"")
    return sheets


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = number * 26 + letter - ord("A") + 1
    return number


def _check_span(xml: bytes, source: str) -> None:
    if not FAR_CELL.search(xml):
        return
    letters, last_row = set(), 0
    for cell in FILLED_CELL.finditer(xml):
        letters.add(cell[1])
        last_row = max(last_row, int(cell[2]))
    check_shape(last_row, max(map(_column_number, letters), default=0), source)


def _failures(xml: bytes) -> Failures:
    if b' t="e"' not in xml and b"</f>" not in xml:
        return {}
    return {
        (int(row) - 1, _column_number(letters) - 1): html.unescape(error.decode()) or UNCALCULATED
        for letters, row, error in FAILED_CELL.findall(xml)
    }


def _check_open_document(file: str, xml: bytes) -> None:
    """OpenDocument can repeat a row or a cell a million times with one attribute."""
    row = column = last_row = last_column = 0
    filled = False
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        tag = element.tag.removeprefix(OPEN_TABLE)
        if tag in ("table-cell", "covered-table-cell"):
            column += int(element.get(f"{OPEN_TABLE}number-columns-repeated", 1))
            if element.get(OPEN_VALUE):
                filled, last_column = True, max(last_column, column)
        elif tag == "table-row":
            row += int(element.get(f"{OPEN_TABLE}number-rows-repeated", 1))
            last_row, column, filled = row if filled else last_row, 0, False
            element.clear()
        elif tag == "table":
            check_shape(
                last_row, last_column, sheet_source(file, element.get(f"{OPEN_TABLE}name", ""))
            )
            row = last_row = last_column = 0
