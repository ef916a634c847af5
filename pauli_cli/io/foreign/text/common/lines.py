"""Turns bytes into lines of text: encodings, line ends, comments and empty rows."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import IO, NamedTuple

from pauli_cli.io.foreign.diagnosis import RAISED_DOT
from pauli_cli.runtime.errors import PauliError, counted, listing, log, quoted
from pauli_cli.runtime.resources import format_size

MAX_LINE_BYTES = 128 << 20  # a million terms as one line of JSON take half of it
BLOCK_BYTES = 1 << 20
"""How much of a file is read at a time."""

ELLIPSIS = re.compile(r"\.\.\.|[…⋮⋱]")

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_TYPOGRAPHY_TO_ASCII = str.maketrans(
    dict.fromkeys("\xa0\u2009\u202f\u3000", " ")  # no-break, thin and wide spaces
    | dict.fromkeys("\u2212\u2013", "-")  # the minus sign and the en dash
    | dict.fromkeys("“”", '"')
    | dict.fromkeys("‘’", "'")
    | {"×": "*"}
    | dict(zip("₀₁₂₃₄₅₆₇₈₉", "0123456789", strict=True))
    | dict.fromkeys("\ufeff\u200b", "")  # a byte order mark and the zero-width space
)
_DOT = re.compile(f"(?P<doubtful>{RAISED_DOT.pattern})|·")
_CONTROL_CHARACTER = re.compile(r"[\0-\x08\x0e-\x19\x1c-\x1f]")
_TERMINAL_COLOUR = re.compile(r"\x1b\[[\d;]*[mK]")
# A spreadsheet writes an empty row as its delimiters, and DOS ends a file with \x1a.
_EMPTY_ROW = re.compile(r'[\s,;"\x1a]*')
# Excel's hint at the delimiter, which it may also save in quotes or as a row of its own.
_DELIMITER_HINT = re.compile(r'"?sep=\S?[\s,;"]*', re.IGNORECASE)
# A percent sign starts a comment only before a letter, so that "50 %" is not cut to "50".
_TRAILING_COMMENT = re.compile(r"\s(?:#|%\s*[^\W\d])")
_COMMENT = re.compile(
    r"\s*+(?:"
    r'"?#(?![A-Z/0]+[!?]|N/A)'  # but a spreadsheet's #DIV/0! and #N/A are cells
    r"|%|//|!"
    r"|```"  # Markdown's fence
    r"|[+|: ]*+[-=*]{3}[-=*+|:\s]*+$"  # a horizontal rule, such as |---|---|
    r")"
)


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Decode bytes that are not UTF-8. A wrong code page can garble a title, but no digit."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("pauli-windows-1252", _as_windows_1252)


class Line(NamedTuple):
    """A line of the file, or a part of one. A nested value is one `Line` with line ends in it."""

    number: int
    text: str
    offset: int = 0
    """How many characters of the file's line stand before this text."""

    def place(self, start: int) -> str:
        """Return the line and column of the character at `start`, as an editor counts them."""
        lines_below = self.text.count("\n", 0, start)
        column = start - self.text.rfind("\n", 0, start)
        if not lines_below:
            column += self.offset
        return f"line {self.number + lines_below}, column {column}"

    def part(self, start: int, end: int | None = None) -> "Line":
        """Return a slice of the text that still knows its place in the file."""
        return Line(self.number, self.text[start:end], self.offset + start)


class Text:
    """A text file that can be read from its start many times, and a record of what was skipped.

    All its iterators share the file's position, so only the newest one may be advanced.
    """

    def __init__(self, file: IO[bytes], first_line: int = 1) -> None:
        self._file = file
        self._first_line = first_line
        file.seek(0)
        head = file.read(4096)
        self._encoding = _encoding(head)
        if _CONTROL_CHARACTER.search(head.decode(self._encoding, "ignore")):
            raise PauliError(
                "it is neither text nor a known binary format; save it as HDF5, .npy, .npz, .mat, "
                "Matrix Market or CSV"
            )
        _check_line_lengths(file)
        self._comments = 0
        self._empty_rows = 0
        self.measured_lines: set[int] = set()
        """The numbers of the lines that were skipped as measured values beside the operator."""
        self.skipped: list[str] = []

    def raw_lines(self) -> Iterator[str]:
        """Yield every line with its line end, with typographic characters replaced by ASCII."""
        self._file.seek(0)
        errors = "pauli-windows-1252" if self._encoding == "utf-8" else "replace"
        reader = io.TextIOWrapper(self._file, self._encoding, errors)
        try:
            for line in reader:
                if "\x1b" in line:
                    line = _TERMINAL_COLOUR.sub("", line)
                yield line if line.isascii() else _as_ascii(line)
        finally:
            if not self._file.closed:
                reader.detach()

    def lines(self) -> Iterator[Line]:
        """Yield the lines that have content, without comments.

        White space at the start is kept, as a tab there may mark an empty cell.
        """
        self._comments = 0
        self._empty_rows = 0
        pending_empty_rows = 0  # those at the end of the file are not worth a notice
        for number, line in enumerate(self.raw_lines(), self._first_line):
            if _EMPTY_ROW.fullmatch(line):
                pending_empty_rows += 1
                continue
            self._empty_rows += pending_empty_rows
            pending_empty_rows = 0
            if _COMMENT.match(line):
                self._comments += 1
                continue
            if "=" in line and _DELIMITER_HINT.fullmatch(line):
                continue
            if "#" in line or "%" in line:
                comment = _TRAILING_COMMENT.search(line)
                if comment:
                    self._comments += 1
                    line = line[: comment.start()]
            yield Line(number, line.rstrip())

    def leading_comments(self) -> list[str]:
        """Return the comments before the first content, without their marks."""
        found = []
        for line in islice(self.raw_lines(), 100):
            mark = _COMMENT.match(line)
            if mark:
                found.append(line[mark.end() :].strip("#%/! \t\r\n"))
            elif not (_EMPTY_ROW.fullmatch(line) or _DELIMITER_HINT.fullmatch(line)):
                break
        return found

    def last_leading_comment(self) -> str:
        """Return the comment just above the content, which may name the columns; or ""."""
        comments = self.leading_comments()
        return comments[-1] if comments else ""

    def bytes_from(self, line: Line) -> IO[bytes] | None:
        """Return the file, positioned at the start of that line.

        Returns None unless the file is in UTF-8 and the lines before it end in a line feed.
        """
        if self._encoding != "utf-8":
            return None
        self._file.seek(0)
        for _ in range(line.number - self._first_line):
            if b"\r" in self._file.readline()[:-2]:
                return None
        return self._file

    def ends_in(self, ending: bytes) -> bool:
        """Return whether the file ends in these bytes, apart from white space."""
        size = self._file.seek(0, io.SEEK_END)
        self._file.seek(max(0, size - 100))
        return self._file.read().rstrip().endswith(ending)

    def skip(self, what: str, line: Line) -> None:
        """Record that a line is skipped, and as what: a "title" or a "header", say."""
        self.skipped.append(f"the {what} on line {line.number} ({quoted(line.text.strip())})")

    def announce_skipped(self) -> None:
        """Log the skipped lines, and the comments and empty rows that `lines` last passed."""
        counts = {"comment": self._comments, "empty row": self._empty_rows}
        notes = self.skipped + [counted(count, noun) for noun, count in counts.items() if count]
        if notes:
            log.info(f"skipped {listing(notes, most=12)}")


def elided(line: int) -> PauliError:
    """Return the error for a printed array that has '...' in place of some entries."""
    return PauliError(
        f"line {line} has '...' where NumPy or another program left entries out in printing; save "
        "the array itself, with numpy.save or numpy.savetxt"
    )


def _as_ascii(line: str) -> str:
    """Replace typographic characters. A dot that may be a decimal point stays, and is refused."""
    line = line.translate(_TYPOGRAPHY_TO_ASCII)
    return _DOT.sub(lambda dot: dot["doubtful"] or "*", line)


def _check_line_lengths(file: IO[bytes]) -> None:
    file.seek(0)
    bytes_without_line_end = 0
    while block := file.read(BLOCK_BYTES):
        if b"\n" in block or b"\r" in block:
            bytes_without_line_end = 0
        else:
            bytes_without_line_end += len(block)
        if bytes_without_line_end > MAX_LINE_BYTES:
            raise PauliError(
                f"it has a line of more than {format_size(MAX_LINE_BYTES)}, which is the limit; "
                "write one row or term a line, or save it as HDF5"
            )


def _encoding(head: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the high bytes of its ASCII characters, which are zero.
    for high_bytes, encoding in (head[1::2], "utf-16-le"), (head[::2], "utf-16-be"):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return encoding
    return "utf-8"
