"""Makes a term of one item: a row of a table, or an element of a JSON or Python list.

An item with several named fields is a record, and is read by those names. Any other item is read
by the types of its parts.
"""

from typing import Any, NamedTuple

from pauli_cli.io.foreign.text.common.fields import COEFFICIENT_ROLES, Fields, role_of
from pauli_cli.io.foreign.text.common.numbers import parse_number
from pauli_cli.io.foreign.text.sums.terms import Term
from pauli_cli.io.foreign.text.sums.words import IDENTITY, Word, parse_word
from pauli_cli.runtime.errors import PauliError, quoted


class _Parts(NamedTuple):
    """What was found in an item; None for what was not."""

    word: Word | None = None
    coefficient: complex | None = None
    sites: Any = None


def as_number(value: Any) -> complex | None:
    """Return the value of a number, of its text, of [real, imag] or of {"re": …, "im": …}."""
    match value:
        case float() | complex():
            return value
        case int() if not isinstance(value, bool):
            return float(value) if value.bit_length() < 1024 else float("inf")
        case str():
            is_identity = value.strip("+- ") in ("I", "i")
            return None if is_identity or "," in value else parse_number(value.strip())
        case Fields():
            names = [key for key, _ in value if key != "__complex__"]  # the json docs' marker
            parts = {role_of(key): part for key, part in value.with_role("real", "imag")}
            if parts and len(parts) == len(names):
                return as_number([parts.get("real", 0), parts.get("imag", 0)])
        case [first, second] if not any(isinstance(part, list | Fields) for part in value):
            real, imag = as_number(first), as_number(second)
            if real is not None and imag is not None and real.imag == imag.imag == 0:
                return complex(real.real, imag.real)
    return None


def as_word(value: Any) -> Word | None:
    """Return the word in a text, in {site: letter}, in [(site, letter), …] or in ["X0", "Z1"]."""
    if isinstance(value, str):
        return parse_word(value)
    if not isinstance(value, list | Fields):
        return None
    if isinstance(value, Fields) and not all(str(site).isdecimal() for site, _ in value):
        return None
    factors = []
    for factor in map(_factor_text, value):
        if not factor[-1:].isdigit():
            return None
        factors.append(factor)
    word = parse_word(" ".join(factors))
    if word and all(type(factor) is list and type(factor[0]) in (int, list) for factor in value):
        return word._replace(qubit_zero="left")  # so OpenFermion and pytket write it
    return word


def _factor_text(value: Any) -> str:
    """Return "X0" for (0, "X"), ("X", 0) or {"qubit": 0, "op": "X"}; or "" for no factor."""
    if isinstance(value, Fields):
        value = [part for _, part in value.with_role("sites", "word")]
    match value:
        case str():
            return value
        case [["q", [int() as site]], str() as letter]:  # pytket's, in its default register
            return f"{letter}{site}"
        case [str() | int(), str() | int()]:
            letter_first = sorted(map(str, value), key=str.isdigit)
            return "".join(letter_first)
    return ""


def has_letters(value: Any) -> bool:
    """Return whether a value is a word with a letter, and not one that is empty."""
    word = as_word(value)
    return bool(word and word.letters)


def word_in(item: Any) -> Word | None:
    """Return the word of an item, or None unless it has exactly one."""
    if not _is_record(item):
        return _parts_by_type(item).word
    named = (as_word(value) for _, value in item.with_role("word"))
    words = [word for word in named if word]
    if not words:
        others = (as_word(value) for key, value in item if role_of(str(key)) != "sites")
        words = [word for word in others if word and word.letters]
    return words[0] if len(words) == 1 else None


def as_term(item: Any, place: str, unused: dict[str, None]) -> Term:
    """Return the term in an item. The names of its other numbers become keys of `unused`."""
    parts = _parts_by_name(item, place, unused) if _is_record(item) else _parts_by_type(item)
    if parts.word is None or parts.coefficient is None:
        raise PauliError(
            f"{place}, {quoted(_excerpt(item))}, lacks a label or a number; give a word such as "
            "XZ or X0 Z1, and the coefficient as 0.5 or as [real, imag]"
        )
    word = parts.word if parts.sites is None else _on_sites(parts.word, parts.sites, place)
    return Term(word, parts.coefficient, place)


def _is_record(item: Any) -> bool:
    return isinstance(item, Fields) and len(item) > 1


def _excerpt(item: Any) -> str:
    values = [value for _, value in item] if isinstance(item, Fields) else item
    if not isinstance(values, list):
        return ""
    scalars = [str(value) for value in values if isinstance(value, str | float)]
    return ", ".join(scalars[:4])


def _parts_by_name(record: Fields, place: str, unused: dict[str, None]) -> _Parts:
    used = {""}  # a column without a name is an index

    def take(*roles: str) -> Any:
        """Return the value for the first of these roles that the record has, or None."""
        for role in roles:
            fields = record.with_role(role)
            if len(fields) > 1:
                both = f"{quoted(fields[0][0])} and {quoted(fields[1][0])}"
                raise PauliError(f"{place} has both {both}; keep one")
            if fields:
                name, value = fields[0]
                used.add(name)
                return value
        return None

    word = word_in(record)
    sites = take("sites")
    coefficient = _coefficient(take(*COEFFICIENT_ROLES), take("imag"), take("factor"))
    if take("phase") not in (None, 0):
        raise PauliError(
            f"{place} has a phase in an unknown unit; multiply it into the coefficient"
        )
    other_numbers = [
        str(key) for key, value in record if str(key) not in used and as_number(value) is not None
    ]
    if word and other_numbers:
        pauli_weight = len(word.letters.replace("I", ""))
        if "weight" in used and coefficient == pauli_weight:
            raise PauliError(
                f"the weight of {place} may count its letters; name the coefficient 'coeff'"
            )
        for name, weight in record.with_role("weight"):
            if name in other_numbers and as_number(weight) == pauli_weight:
                other_numbers.remove(name)
            elif name in other_numbers:
                _check_no_value_is_used(used, name, place)
    unused.update(dict.fromkeys(other_numbers))
    return _Parts(word, coefficient, sites)


def _check_no_value_is_used(used: set[str], weight: str, place: str) -> None:
    """Refuse a value that was taken for the coefficient, as the weight beside it may be that."""
    for name in used:
        if role_of(name) == "value":
            raise PauliError(
                f"{place} has both {quoted(name)} and {quoted(weight)}; name the one that is the "
                "coefficient 'coeff'"
            )


def _coefficient(value: Any, imag: Any, factor: Any) -> complex | None:
    """Return (value + i·imag)·factor from a record's fields, of which any may be missing."""
    number = as_number(value)
    if imag is not None:
        if not number or not number.imag:
            number = as_number([0 if value is None else value, imag])
        elif as_number(imag) != number.imag:  # a complex value may only repeat its imaginary part
            return None
    if number is None or factor is None:
        return number
    scale = as_number(factor)
    return None if scale is None else number * scale


def _parts_by_type(item: Any) -> _Parts:
    """Read {word: c}, [word, c], [c, word], [word, real, imag], or [letters, sites, c]."""
    if isinstance(item, Fields) and item:
        key, value = item[0]
        return _Parts(as_word(key), as_number(value))
    if not isinstance(item, list) or len(item) not in (2, 3):
        return _Parts()
    position, word = _find_word(item)
    rest = item[:position] + item[position + 1 :]
    if len(rest) == 1:
        return _Parts(word, as_number(rest[0]))
    for k, sites in enumerate(rest):
        if isinstance(sites, list) and all(isinstance(site, int) for site in sites):
            if word and position == 0 and k == 0:  # the order of Qiskit's to_sparse_list()
                word = word._replace(qubit_zero="right")
            return _Parts(word, as_number(rest[1 - k]), sites)
    is_between_numbers = position == 1
    return _Parts(word, None if is_between_numbers else as_number(rest))


def _find_word(item: list[Any]) -> tuple[int, Word | None]:
    """Return the position of the word, and the word. Texts go first, as [] is a word too."""
    texts_first = sorted(range(len(item)), key=lambda k: not isinstance(item[k], str))
    for position in texts_first:
        word = as_word(item[position])
        if word:
            return position, word
    return 0, None


def _on_sites(word: Word, given: Any, place: str) -> Word:
    """Return a word with its letters on the sites that another field gives."""
    sites = _as_list_of_sites(given)
    weight = len(word.letters.replace("I", ""))
    if not sites and not weight:
        return IDENTITY._replace(phase=word.phase)
    if word.sites is None:
        if weight == len(sites) < len(word.letters):
            return word  # a whole label; the sites only repeat where it acts
        are_sites = all(type(site) is int and site >= 0 for site in sites)
        if are_sites and len(sites) == len(word.letters):
            return word._replace(sites=tuple(sites))
    elif set(word.sites) == {site for site in sites if isinstance(site, int)}:
        return word
    raise PauliError(
        f"the qubits of {place} do not go with its letters; give each letter one, from 0"
    )


def _as_list_of_sites(given: Any) -> list[Any]:
    """Return a list from a list, from one site, or from a cell such as "[0, 1]" or "0 1"."""
    if isinstance(given, list):
        return given
    if isinstance(given, str):
        texts = given.strip("[]()").replace(",", " ").split()
        return [int(text) if text.isdecimal() and len(text) < 9 else None for text in texts]
    if isinstance(given, float) and given.is_integer():
        return [int(given)]
    return [given]
