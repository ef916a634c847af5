"""The text of a file as a stream of tokens."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from pauli_cli.runtime.errors import PauliError, quoted
from pauli_cli.solvers.vqe.qasm.refusals import MAX_DEPTH, Place, Refusal

_TOKEN = re.compile(
    r"""(?:\s++|//[^\n]*+|/\*(?s:.*?)\*/)*+
    (?: (?P<name>[^\W\d]\w*|\$[0-9]+)
      | (?P<integer>0[xX][0-9a-fA-F_]+|0[bB][01_]+|0o[0-7_]+|[0-9][0-9_]*+(?!\.|[eE][-+]?[0-9]))
      | (?P<real>(?:[0-9][0-9_]*\.?|\.[0-9])[0-9_]*(?:[eE][-+]?[0-9][0-9_]*)?)
      | (?P<string>"[^"\n]*"|'[^'\n]*')
      | (?P<sign>->|\*\*=?|\+\+|<<=?|>>=?|&&|\|\||/\*|[-+*/%&|^~=!<>]=|\S)
      | (?P<end>\Z)
    )""",
    re.VERBOSE,
)
_Item = TypeVar("_Item")


class Scanner:
    """A position in a file.

    Attributes:
        token: the text of the next token.
        kind: "name", "integer", "real", "string", "sign" or "end".
        count: how many tokens have been taken.
    """

    def __init__(self, text: str, path: Path) -> None:
        self._text, self._path = text, path
        self._start = self._end = self._depth = self.count = 0
        self._line = self._previous_line = 1
        self.token = self.kind = ""
        self.take()

    @property
    def place(self) -> Place:
        """The line of the next token."""
        return Place(self._path, self._line)

    def take(self) -> str:
        """Return the next token, and move past it."""
        taken, match = self.token, _TOKEN.match(self._text, self._end)
        assert match and match.lastgroup
        self.kind, self.token = match.lastgroup, match[match.lastgroup]
        start, self._end = match.span(self.kind)
        self._previous_line = self._line
        self._line += self._text.count("\n", self._start, start)
        self._start = start
        self.count += 1
        return taken

    def take_line(self) -> str:
        """Return the text from the next token to the end of its line, and move past it."""
        end = self._text.find("\n", self._start)
        self._end = len(self._text) if end < 0 else end
        text = self._text[self._start : self._end]
        self.take()
        return text

    def accept(self, token: str) -> bool:
        """Take the next token if it is this one, and tell whether it was."""
        if self.token != token:
            return False
        self.take()
        return True

    def expect(self, token: str) -> None:
        """Take the next token, which must be this one."""
        if not self.accept(token):
            raise self.syntax_error(repr(token), is_missing=True)

    def name(self) -> str:
        """Take the next token, which must be a name."""
        if self.kind != "name":
            raise self.syntax_error("a name")
        return self.take()

    def items(self, read: Callable[[], _Item], end: str) -> list[_Item]:
        """Read a list with commas up to the token `end`, and take that too."""
        items = []
        while self.token != end:
            items.append(read())
            if not self.accept(","):
                break
        self.expect(end)
        return items

    @contextmanager
    def nested(self) -> Iterator[None]:
        """Count one level of brackets or blocks, so that the parser's recursion is bounded."""
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise Refusal(
                f"nests brackets, signs or blocks deeper than the limit of {MAX_DEPTH}; flatten it"
            )
        yield
        self._depth -= 1

    def syntax_error(self, expected: str, is_missing: bool = False) -> PauliError:
        """Return the error for a token that does not fit.

        A sign that is missing belongs to the line of the token before it.
        """
        line = self._previous_line if is_missing or self.kind == "end" else self._line
        found = "the end of the file" if self.kind == "end" else quoted(self.token)
        if self.token == "/*":
            line, found = self._line, "a comment that never ends"
        return Place(self._path, line).error(
            f"has a syntax error: {expected} should come before {found}; correct it"
        )
