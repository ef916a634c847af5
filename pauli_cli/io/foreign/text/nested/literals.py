"""Parses JSON, Python's printed lists and dicts, and Mathematica's braces into the same values.

A list, a tuple or Mathematica's `{1, 2}` becomes a list, and an object or a dict becomes `Fields`.
Nothing is evaluated: the few calls that wrap printed arrays, such as `array(…)`, are known by name.
"""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

from pauli_cli.io.foreign.text.common.fields import Fields
from pauli_cli.io.foreign.text.common.lexer import Kind, Notation, Token, tokenize
from pauli_cli.io.foreign.text.common.lines import ELLIPSIS, Line, elided
from pauli_cli.io.foreign.text.common.numbers import number_pattern, parse_number
from pauli_cli.runtime.errors import PauliError, quoted

KNOWN_CALL = (
    r"(?:\w{1,20}\.){0,3}"
    r"(?:(?:as)?array|[mM]atrix|tensor|SparsePauliOp|PauliList|Pauli|from_list|from_sparse_list"
    r"|Pauli(?:Sum)?Op|SummedOp(?=\(\[Pauli)"  # without Pauli inside, it is printed as a formula
    r"|(?:float|complex|int|uint)\d{0,3}|str_|(?:Ordered)?[dD]ict)\("
)
"""The pattern of a call's name and its opening bracket, such as `np.array(`."""

_UNSIGNED_NUMBER = number_pattern(joint=r"[+-]|\s++[+-]\s++")
_NOTATION = Notation(
    # The sign is tried last, so that the minus in -1+2j goes to the real part.
    number=rf"(?:[+-](?![+-]))??{_UNSIGNED_NUMBER}(?![\w.])",
    separator="[,;:]|->",
    word=rf"{KNOWN_CALL}|[A-Za-z_][\w.]*+(?:\s*+=)?",  # a call, a name, or a keyword with its =
    string=r""""(?:[^"\\\n]|\\.)*+"|'(?:[^'\\\n]|\\.)*+'""",
    ignored=r"\s++|(?:#|//|%|```)[^\n]*+",  # white space and comments
)
_CONSTANTS = {"true": True, "false": False, "null": None, "none": None}
_CLOSING = {"(": ")", "[": "]", "{": "}", "": ""}  # "" is the start and the end of the file
_IGNORED_KEYWORDS = ("dtype", "requires_grad", "abelian")
_MAX_DEPTH = 64
_NO_KEY = object()


class _Malformed(Exception):
    """The current token does not fit. `_parse_bracket` turns this into a message with its place."""


@dataclass(slots=True)
class _Item:
    """What stands between two commas."""

    key: Any = _NO_KEY
    values: list[Any] = field(default_factory=list)


def parse_literal(source: Line, is_one_value: bool = False) -> Any:
    """Return the value in a text of any number of lines.

    Several values in a row give a list, unless `is_one_value`, as it must be before a divisor.
    """
    with suppress(ValueError, RecursionError):
        return json.loads(source.text, object_pairs_hook=Fields)
    end = Token(Kind.CLOSE, "", source, len(source.text.rstrip("\n")))
    values = _parse_bracket("", chain(tokenize(source, _NOTATION), [end]), depth=0)
    if isinstance(values, list) and len(values) == 1:
        return values[0]
    if is_one_value:
        raise PauliError("a divisor follows the last of several values; put all in one bracket")
    return values


def _parse_bracket(opening: str, tokens: Iterator[Token], depth: int) -> Any:
    """Take the tokens up to the bracket that closes `opening`, and return their value."""
    items = [_Item()]
    for token in tokens:
        text, item = token.text, items[-1]
        ending = text[-1] if token.kind is Kind.WORD else ""
        if token.kind is Kind.OPEN or ending == "(":
            if depth >= _MAX_DEPTH:
                raise _error(token, "is nested too deeply")
            item.values.append(_parse_bracket(text, tokens, depth + 1))
        elif text in (",", ";") and item.values:
            items.append(_Item())
        elif text in (":", "->") and item.key is _NO_KEY and len(item.values) == 1:
            item.key = item.values.pop()
        elif ending == "=" and item.key is _NO_KEY and not item.values:
            item.key = text[:-1].strip()
        else:
            try:
                if text == _CLOSING[opening[-1:]]:
                    return _bracket_value(opening, items)
                item.values.append(_scalar(token, item.key))
            except _Malformed:
                break
    raise _error(token, f"is broken by {quoted(token.text)}" if token.text else "is cut off")


def _error(token: Token, cause: str) -> PauliError:
    if ELLIPSIS.match(token.text):
        return elided(token.line.number + token.line.text.count("\n", 0, token.start))
    return PauliError(f"the list or object {cause} at {token}; correct it there")


def _scalar(token: Token, key: Any) -> Any:
    text = token.text
    if token.kind is Kind.STRING:
        return text[1:-1]
    if token.kind is Kind.NUMBER:
        number = parse_number(" ".join(text.split()))  # a complex number may span two lines
        if number is not None:
            is_integer = text.lstrip("+-").isdigit() and len(text) < 19
            return int(text) if is_integer else number
    if token.kind is Kind.WORD and (text.lower() in _CONSTANTS or key == "dtype"):
        return _CONSTANTS.get(text.lower())
    raise _Malformed


def _bracket_value(opening: str, items: list[_Item]) -> Any:
    has_final_comma = not items[-1].values and items[-1].key is _NO_KEY
    if has_final_comma:
        items = items[:-1]
    if len(items) == 1 and items[0].key is _NO_KEY:  # NumPy prints a row without commas
        pairs = [(_NO_KEY, value) for value in _join_complex_parts(items[0].values)]
    else:
        pairs = [(item.key, _only_value(item)) for item in items]

    if len(opening) > 1:
        return _call_value(opening, [pair for pair in pairs if pair[0] not in _IGNORED_KEYWORDS])
    values = [value for key, value in pairs if key is _NO_KEY]
    if not values and (pairs or opening == "{"):
        return Fields(pairs)
    if len(values) < len(pairs):  # some have a key and some do not
        raise _Malformed
    only_groups = opening == "(" and len(values) == 1 and not has_final_comma  # (1), but not (1,)
    return values[0] if only_groups else values


def _only_value(item: _Item) -> Any:
    values = item.values if len(item.values) == 1 else _join_complex_parts(item.values)
    if len(values) != 1:
        raise _Malformed
    return values[0]


def _join_complex_parts(values: list[Any]) -> list[Any]:
    """Join each real number with the imaginary one after it, as NumPy prints `1. +2.j`.

    If some real number has no imaginary one after it, the values are returned as they are.
    """
    joined = []
    rest = iter(values)
    for value in rest:
        if isinstance(value, int | float):
            imaginary = next(rest, None)
            if not isinstance(imaginary, complex) or imaginary.real:
                return values
            value = complex(value, imaginary.imag)
        joined.append(value)
    return joined


def _call_value(call: str, arguments: list[tuple[Any, Any]]) -> Any:
    """Return what a known call stands for, from its (keyword, value) pairs."""
    match arguments:
        case [(_, int() | float() as real), (_, int() | float() as imag)] if call == "complex(":
            return complex(real, imag)
        case [(_, label), ("coeff", coefficient)] if call == "PauliOp(":
            return Fields([("label", label), ("coeff", coefficient)])
        case [(_, terms), ("coeff", factor)] if call in ("PauliSumOp(", "SummedOp("):
            if isinstance(terms, list) and not all(map(_is_pauli_op, terms)):
                raise PauliError("it has a sum inside a SummedOp; print it, or reduce() it first")
            return Fields([("terms", terms), ("factor", factor)])
        case [(keyword, value)] if keyword is _NO_KEY:
            return value
        case [_, _] if "Pauli" in call or "list" in call:  # Qiskit's constructors
            names = ("terms", "num_qubits") if "list" in call else ("paulis", "coeffs")
            return Fields(
                (name if keyword is _NO_KEY else keyword, value)
                for name, (keyword, value) in zip(names, arguments, strict=True)
            )
    raise _Malformed


def _is_pauli_op(value: Any) -> bool:
    return isinstance(value, Fields) and bool(value.with_role("coefficient"))
