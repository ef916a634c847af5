"""JSON, Python's printed lists and dicts, and Mathematica's braces, as the same nested values.

Nothing is evaluated: the few calls that printed arrays are wrapped in are dropped by name.
"""

import json
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

from pauli_cli.io.foreign.text.common.fields import Fields
from pauli_cli.io.foreign.text.common.lexer import Kind, Notation, Token, tokenize
from pauli_cli.io.foreign.text.common.lines import ELLIPSIS, Line, elided
from pauli_cli.io.foreign.text.common.numbers import number_pattern, parse_number
from pauli_cli.runtime.errors import PauliError, quoted

WRAPPER = (
    r"(?:\w{1,20}\.){0,3}(?:(?:as)?array|[mM]atrix|tensor|SparsePauliOp|PauliList|Pauli|from_list"
    r"|from_sparse_list|(?:float|complex|int|uint)\d{0,3}|str_|(?:Ordered)?[dD]ict)\("
)
_NUMBER = number_pattern(joint=r"[+-]|\s++[+-]\s++")
_NOTATION = Notation(
    number=rf"(?:[+-](?![+-]))??{_NUMBER}(?![\w.])",
    separator="[,;:]|->",
    word=rf"{WRAPPER}|[A-Za-z_][\w.]*+(?:\s*+=)?",  # a call, a name or a keyword
    string=r""""(?:[^"\\\n]|\\.)*+"|'(?:[^'\\\n]|\\.)*+'""",
    ignored=r"\s++|(?:#|//|%|```)[^\n]*+",
)
_CONSTANTS = {"true": True, "false": False, "null": None, "none": None}
_CLOSING = {"(": ")", "[": "]", "{": "}", "": ""}
_MOST_NESTING = 64
_NO_KEY = object()


def parse_literal(whole: Line) -> Any:
    """The line runs to the end of the file. Several values in a row make a list."""
    with suppress(ValueError, RecursionError):
        return json.loads(whole.text, object_pairs_hook=Fields)
    end = Token(Kind.CLOSE, "", whole, len(whole.text.rstrip("\n")))
    values = _bracket("", chain(tokenize(whole, _NOTATION), [end]), 0)
    return values[0] if isinstance(values, list) and len(values) == 1 else values


def _bracket(opening: str, tokens: Iterator[Token], depth: int) -> Any:
    """Each item holds the values between two commas."""
    keys: list[Any] = [_NO_KEY]
    items: list[list[Any]] = [[]]
    for token in tokens:
        text, has_key = token.text, keys[-1] is not _NO_KEY
        opens = token.kind is Kind.OPEN or (token.kind is Kind.WORD and text[-1] == "(")
        if opens and depth < _MOST_NESTING:
            items[-1].append(_bracket(text, tokens, depth + 1))
        elif text in (",", ";") and items[-1]:
            keys.append(_NO_KEY)
            items.append([])
        elif text in (":", "->") and not has_key and len(items[-1]) == 1:
            keys[-1] = items[-1].pop()
        elif token.kind is Kind.WORD and text[-1] == "=" and not has_key and not items[-1]:
            keys[-1] = text[:-1].strip()
        else:
            try:
                if text == _CLOSING[opening[-1:]]:
                    return _closed(opening, keys, items)
                items[-1].append(_scalar(token, keys[-1]))
            except ValueError:
                break
    if ELLIPSIS.match(token.text):
        raise elided(token.line.number + token.line.text.count("\n", 0, token.start))
    cause = (
        "is nested too deeply"
        if opens
        else f"is broken by {quoted(text)}"
        if text
        else "is cut off"
    )
    raise PauliError(f"the list or object {cause} at {token}; correct it there")


def _scalar(token: Token, key: Any) -> Any:
    text = token.text
    if token.kind is Kind.STRING:
        return text[1:-1]
    if token.kind is Kind.NUMBER and (number := parse_number(" ".join(text.split()))) is not None:
        return int(text) if text.lstrip("+-").isdigit() and len(text) < 19 else number
    if token.kind is Kind.WORD and (text.lower() in _CONSTANTS or key == "dtype"):
        return _CONSTANTS.get(text.lower())
    raise ValueError


def _closed(opening: str, keys: list[Any], items: list[list[Any]]) -> Any:
    if has_final_comma := not items[-1] and keys[-1] is _NO_KEY:
        keys, items = keys[:-1], items[:-1]
    if keys == [_NO_KEY]:
        values = _spaced(items[0])
        keys *= len(values)
    else:
        values = [value for (value,) in map(_spaced, items)]
    pairs = list(zip(keys, values, strict=True))
    if len(opening) > 1:
        return _unwrapped(
            opening, [pair for pair in pairs if pair[0] not in ("dtype", "requires_grad")]
        )
    if _NO_KEY not in keys and (keys or opening == "{"):
        return Fields(pairs)
    if any(key is not _NO_KEY for key in keys):
        raise ValueError
    return values[0] if opening == "(" and len(values) == 1 and not has_final_comma else values


def _spaced(values: list[Any]) -> list[Any]:
    """Values with no comma between them. NumPy prints a complex number as `1. +2.j`."""
    joined, rest = [], iter(values)
    for value in rest:
        if isinstance(value, int | float):
            imaginary = next(rest, None)
            if not isinstance(imaginary, complex) or imaginary.real:
                return values
            value = complex(value, imaginary.imag)
        joined.append(value)
    return joined


def _unwrapped(call: str, arguments: list[tuple[Any, Any]]) -> Any:
    match arguments:
        case [(_, int() | float() as real), (_, int() | float() as imag)] if call == "complex(":
            return complex(real, imag)
        case [(key, value)] if key is _NO_KEY:
            return value
        case [_, _] if "Pauli" in call or "list" in call:
            names = ("terms", "num_qubits") if "list" in call else ("paulis", "coeffs")
            named = zip(names, arguments, strict=True)
            return Fields((name if key is _NO_KEY else key, value) for name, (key, value) in named)
    raise ValueError
