"""The one place where bytes become lines: encodings, line ends, comments and empty rows."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import IO, NamedTuple

from pauli_cli.runtime.errors import PauliError, counted, listing, log, quoted
from pauli_cli.runtime.resources import format_size

MOST_BYTES_A_LINE = 128 << 20  # a million terms as one line of JSON take half of it
_BLOCK = 1 << 20
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LOOK_ALIKES = str.maketrans(
    dict.fromkeys("\xa0\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u2212\u2013", "-")
    | dict.fromkeys("“”", '"')
    | dict.fromkeys("‘’", "'")
    | dict.fromkeys("·×", "*")
    | dict(zip("₀₁₂₃₄₅₆₇₈₉", "0123456789", strict=True))
    | dict.fromkeys("\ufeff\u200b", "")
)
_CONTROL = re.compile(r"[\0-\x08\x0e-\x19\x1c-\x1f]")
_COLOUR = re.compile(r"\x1b\[[\d;]*[mK]")  # as a terminal's log has them
_BLANK = re.compile(r'[\s,;"\x1a]*')
_TRAILING_COMMENT = re.compile(r"\s(?:#|%\s*[^\W\d])")
# A spreadsheet's #DIV/0! and #N/A are cells, and are reported as such. A rule is a comment.
_COMMENT = re.compile(r'\s*+(?:"?#(?![A-Z/0]+[!?]|N/A)|%|//|!|```|[+|: ]*+[-=*]{3}[-=*+|:\s]*+$)')

ELLIPSIS = re.compile(r"\.\.\.|[…⋮⋱]")


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Digits are the same in every code page, so a wrong guess can only garble a title."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("pauli-windows-1252", _as_windows_1252)


class Line(NamedTuple):
    number: int
    text: str
    offset: int = 0
    """How many characters of the file's line stand before this text."""

    def place(self, start: int) -> str:
        """Of a character, as an editor counts. The text may run over further lines."""
        below = self.text.count("\n", 0, start)
        column = start - self.text.rfind("\n", 0, start) + (0 if below else self.offset)
        return f"line {self.number + below}, column {column}"

    def part(self, start: int, end: int | None = None) -> "Line":
        return Line(self.number, self.text[start:end], self.offset + start)


class Text:
    """A text file that can be read from its start again and again."""

    def __init__(self, file: IO[bytes], first_line: int = 1) -> None:
        self._file, self._first_line = file, first_line
        file.seek(0)
        head = file.read(4096)
        self._encoding = _encoding(head)
        if _CONTROL.search(head.decode(self._encoding, "ignore")):
            raise PauliError(
                "it is neither text nor a known binary format; save it as HDF5, .npy, .npz, .mat, "
                "Matrix Market or CSV"
            )
        _check_line_lengths(file)
        self._comments = self._empty = 0
        self.skipped: list[str] = []

    def raw_lines(self) -> Iterator[str]:
        self._file.seek(0)
        errors = "pauli-windows-1252" if self._encoding == "utf-8" else "replace"
        reader = io.TextIOWrapper(self._file, self._encoding, errors)
        try:
            for line in reader:
                line = _COLOUR.sub("", line) if "\x1b" in line else line
                yield line if line.isascii() else line.translate(_LOOK_ALIKES)
        finally:
            if not self._file.closed:
                reader.detach()

    def lines(self) -> Iterator[Line]:
        """The lines with content. A leading tab is kept, as it may mark an empty cell."""
        self._comments = self._empty = 0
        gap = 0
        for number, line in enumerate(self.raw_lines(), self._first_line):
            if _BLANK.fullmatch(line):
                gap += 1
                continue
            self._empty, gap = self._empty + gap, 0
            if _COMMENT.match(line):
                self._comments += 1
                continue
            if ("#" in line or "%" in line) and (comment := _TRAILING_COMMENT.search(line)):
                self._comments += 1
                line = line[: comment.start()]
            yield Line(number, line.rstrip())

    def leading_comments(self) -> list[str]:
        """Those before the first content, without their marks. They may name the columns."""
        found = []
        for line in islice(self.raw_lines(), 100):
            if mark := _COMMENT.match(line):
                found.append(line[mark.end() :].strip("#%/! \t\r\n"))
            elif not _BLANK.fullmatch(line):
                break
        return found

    def bytes_from(self, line: Line) -> IO[bytes] | None:
        """The file, at the start of that line; None if its bytes are not plain ones."""
        if self._encoding != "utf-8":
            return None
        self._file.seek(0)
        before = (self._file.readline() for _ in range(line.number - self._first_line))
        return None if any(b"\r" in each[:-2] for each in before) else self._file

    def ends_in(self, ending: bytes) -> bool:
        self._file.seek(max(0, self._file.seek(0, io.SEEK_END) - 100))
        return self._file.read().rstrip().endswith(ending)

    def skip(self, what: str, line: Line) -> None:
        self.skipped.append(f"the {what} on line {line.number} ({quoted(line.text.strip())})")

    def announce_skipped(self) -> None:
        counts = {"comment": self._comments, "empty row": self._empty}
        notes = self.skipped + [counted(count, noun) for noun, count in counts.items() if count]
        if notes:
            log.info(f"skipped {listing(notes, most=12)}")


def elided(line: int) -> PauliError:
    return PauliError(
        f"line {line} has '...' where NumPy or another program left entries out in printing; save "
        "the array itself, with numpy.save or numpy.savetxt"
    )


def _check_line_lengths(file: IO[bytes]) -> None:
    unbroken = file.seek(0)
    while block := file.read(_BLOCK):
        unbroken = 0 if b"\n" in block or b"\r" in block else unbroken + len(block)
        if unbroken > MOST_BYTES_A_LINE:
            raise PauliError(
                f"it has a line of more than {format_size(MOST_BYTES_A_LINE)}, which is the limit; "
                "write one row or term a line, or save it as HDF5"
            )


def _encoding(head: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    for zeros, encoding in (head[1::2], "utf-16-le"), (head[::2], "utf-16-be"):
        if zeros.count(0) > 0.8 * len(zeros):
            return encoding
    return "utf-8"
