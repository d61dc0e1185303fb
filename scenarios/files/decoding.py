"""Turns the bytes of a text file into text, whatever it was saved with."""

import codecs
import re
from collections.abc import Iterable
from dataclasses import dataclass

from scenarios.faults import Fault, InputError, quoted

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
LATIN_PAGES = ["cp1250", "cp850", "mac_roman"]
OTHER_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "cp949", "gb18030", "big5"]
SAMPLE_BYTES = 200_000
STRAY_BYTE = re.compile("[\udc80-\udcff]")
CODE_FENCE = re.compile(r"^```\w*(?=\r?$)", re.MULTILINE)
MEND = 'Save the file as UTF-8, or name its code page, as in encoding = "cp1250".'


@dataclass(frozen=True)
class CodePage:
    """What to read a file as, when it is not Unicode."""

    name: str
    guessed: bool = False


def guess_code_page(files: Iterable[bytes]) -> CodePage | None:
    """One guess for all of a scenario's files, so that an id comes out the same in each."""
    sample = b"\n".join(data[:SAMPLE_BYTES] for data in files if _unicode(data) is None)
    if not sample:
        return None
    # Western text has its accents among plain letters. A detector does badly on so few.
    accents = re.findall(rb"[\x80-\xff]+", sample)
    scattered = sum(len(run) > 2 for run in accents) * 10 <= len(accents)
    if scattered and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", sample):
        return CodePage("cp1252", guessed=True)
    from charset_normalizer import from_bytes

    lines = b"\n".join(line for line in sample.splitlines() if not line.isascii())
    best = from_bytes(lines, cp_isolation=LATIN_PAGES if scattered else OTHER_PAGES).best()
    return CodePage(best.encoding if best else "cp1252", guessed=True)


def decode(data: bytes, source: str, code_page: CodePage | None = None) -> tuple[str, list[Fault]]:
    """The text, and a warning if its code page had to be guessed."""
    text, warnings = _unicode(data), []
    if text is None:
        code_page = code_page or guess_code_page([data])
        text = _legacy(data, source, code_page)
        if code_page and code_page.guessed:
            warnings = [_guess_warning(text, source, code_page)]
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    return CODE_FENCE.sub("", text) if text.startswith("```") else text, warnings


def _wide_encoding(data: bytes) -> str | None:
    if marked := next((name for mark, name in MARKS if data.startswith(mark)), None):
        return marked
    head = data[:200].rstrip(b"\0")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) * 4 <= len(head):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _unicode(data: bytes) -> str | None:
    try:
        return data.decode(_wide_encoding(data) or "utf-8")
    except UnicodeError:
        return None


def _legacy(data: bytes, source: str, code_page: CodePage | None) -> str:
    if code_page is None or _wide_encoding(data):
        raise InputError([Fault(source, "The file is not text in a known encoding.", mend=MEND)])
    try:
        if code_page.guessed and (patched := _patched_utf8(data)):
            return patched
        return data.decode(code_page.name)
    except (UnicodeError, LookupError):
        message = f"The file is not text in the encoding {quoted(code_page.name)}."
        raise InputError([Fault(source, message, mend=MEND)]) from None


def _patched_utf8(data: bytes) -> str | None:
    """UTF-8 in which an editor has left a few bytes of Windows' western code page."""
    text = data.decode("utf-8", "surrogateescape")
    strays = len(STRAY_BYTE.findall(text))
    if len(re.findall("[\xc0-\xff]", text)) < strays and not data.startswith(codecs.BOM_UTF8):
        return None
    return STRAY_BYTE.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252"), text)


def _guess_warning(text: str, source: str, code_page: CodePage) -> Fault:
    lines = enumerate(text.splitlines(), 1)
    row, line = next((found for found in lines if not found[1].isascii()), (1, ""))
    cell = next((cell for cell in re.split("[,;\t]", line) if not cell.isascii()), line)
    message = f"The file is not UTF-8. It is read as {code_page.name}, which gives {quoted(cell)}."
    return Fault(source, message, row, mend=f"If that is wrong: {MEND}", warning=True)
