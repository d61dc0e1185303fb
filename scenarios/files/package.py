"""Looks inside a zipped workbook before it is parsed.

The parser sets aside memory for the whole rectangle that a sheet spans, so one stray cell in the
far corner of a small file would take all there is.
"""

import io
import re
import zipfile
from collections.abc import Mapping
from itertools import product
from pathlib import PurePosixPath
from xml.etree import ElementTree

from scenarios.files.limits import check_bytes, check_rows, check_shape
from scenarios.files.raw import folded
from scenarios.files.unseen import (
    OPEN_TABLE,
    Unseen,
    column_number,
    open_document_failure,
    timed_styles,
    unseen_in_xlsx,
)

FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br=["\']([A-Za-z]+)(\d+)["\'][^>]*(?<!/)>')
FAR_CELL = re.compile(rb'r=["\'](?:[A-Za-z]{2,}\d|[A-Za-z]\d{6})')
OPEN_VALUE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"


def sheet_source(file: str, sheet: str) -> str:
    return f"{file}, sheet {sheet}"


def read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """Unpacks no more than the member declares. One that holds more fails its checksum."""
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)


def inspect(file: str, data: bytes, max_rows: Mapping[str, int]) -> dict[str, Unseen]:
    """Refuses a workbook that is past the limits. Gives what the parser misses in each sheet."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()), file)
        parts = {
            info.filename.replace("\\", "/").lower(): read_member(archive, info)
            for info in archive.infolist()
        }
    if "content.xml" in parts:
        return _inspect_open_document(file, parts["content.xml"])
    styles, unseen = timed_styles(parts.get("xl/styles.xml", b"")), {}
    for sheet, xml in _worksheets(parts).items():
        source = sheet_source(file, sheet)
        if limit := max_rows.get(folded(sheet)):
            filled = xml.count(b"</v></c></row>") + xml.count(b"</is></c></row>")
            check_rows(filled - 1, limit, source, roughly=True)
        _check_span(xml, source)
        unseen[sheet] = unseen_in_xlsx(xml, styles)
    return unseen


def _worksheets(named: dict[str, bytes]) -> dict[str, bytes]:
    if "xl/workbook.xml" not in named:
        raise ValueError("it is not an Excel or OpenDocument workbook")
    links = ElementTree.fromstring(named["xl/_rels/workbook.xml.rels"])
    targets = {link.get("Id"): PurePosixPath("/xl", link.get("Target", "")) for link in links}
    sheets = {}
    for sheet in ElementTree.fromstring(named["xl/workbook.xml"]).iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        sheets[sheet.get("name", "")] = named.get(str(targets.get(link)).lower().lstrip("/"), b"")
    return sheets


def _check_span(xml: bytes, source: str) -> None:
    if not FAR_CELL.search(xml):
        return
    letters, last_row = set(), 0
    for cell in FILLED_CELL.finditer(xml):
        letters.add(cell[1])
        last_row = max(last_row, int(cell[2]))
    check_shape(last_row, max(map(column_number, letters), default=0), source)


def _inspect_open_document(file: str, xml: bytes) -> dict[str, Unseen]:
    """OpenDocument can repeat a row or a cell a million times with one attribute."""
    row = column = last_row = last_column = 0
    filled = False
    sheets, found = {}, Unseen()
    failed: dict[range, str] = {}  # in this row, by the columns that the cell is repeated over
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        tag = element.tag.removeprefix(OPEN_TABLE)
        if tag in ("table-cell", "covered-table-cell"):
            first = column
            column += int(element.get(f"{OPEN_TABLE}number-columns-repeated", 1))
            if failure := open_document_failure(element):
                failed[range(first, column)] = failure
            if failure or element.get(OPEN_VALUE):
                filled, last_column = True, max(last_column, column)
        elif tag == "table-row":
            first = row
            row += int(element.get(f"{OPEN_TABLE}number-rows-repeated", 1))
            last_row, column, filled = row if filled else last_row, 0, False
            for columns, text in failed.items():
                check_shape(last_row, last_column, file)
                found.failures |= dict.fromkeys(product(range(first, row), columns), text)
            failed.clear()
            element.clear()
        elif tag == "table":
            name = element.get(f"{OPEN_TABLE}name", "")
            check_shape(last_row, last_column, sheet_source(file, name))
            sheets[name], found = found, Unseen()
            row = last_row = last_column = 0
    return sheets
