"""Terms out of nested values: mappings, pairs, records with named fields, and parallel lists."""

from typing import Any

from pauli_cli.io.foreign.text.common.fields import COEFFICIENT_ROLES, Fields, role_of
from pauli_cli.io.foreign.text.common.numbers import parse_number
from pauli_cli.io.foreign.text.sums.words import IDENTITY, Term, Word, parse_word
from pauli_cli.runtime.errors import PauliError, quoted

_SAMPLE = 50
_NEEDED_ROLES = (*COEFFICIENT_ROLES, "imag", "sites", "factor", "phase")


def as_number(value: Any) -> complex | None:
    """A number, its text, [real, imag], or an object of the two parts."""
    match value:
        case float() | complex():
            return value
        case int() if not isinstance(value, bool):
            return float(value) if value.bit_length() < 1024 else float("inf")
        case str() if "," not in value and value.strip("+- ") not in ("I", "i"):
            return parse_number(value.strip())
        case Fields():
            names = [str(key) for key, _ in value if key != "__complex__"]
            parts = {role_of(key): part for key, part in value.with_role("real", "imag")}
            has_only_parts = 0 < len(parts) == len(names)
            return (
                as_number([parts.get("real", 0), parts.get("imag", 0)]) if has_only_parts else None
            )
        case [first, second] if not any(isinstance(part, list | Fields) for part in value):
            real, imag = as_number(first), as_number(second)
            if real is not None and imag is not None and real.imag == imag.imag == 0:
                return complex(real.real, imag.real)
    return None


def as_word(value: Any) -> Word | None:
    """Its text, {site: letter}, [(site, letter), …] or ["X0", "Z1"]."""
    if isinstance(value, str):
        return parse_word(value)
    if not isinstance(value, list | Fields) or len(value) > 64:
        return None
    if isinstance(value, Fields) and not all(str(site).isdecimal() for site, _ in value):
        return None
    factors = list(map(_as_factor, value))
    word = parse_word(" ".join(factors)) if all(each[-1:].isdigit() for each in factors) else None
    from_openfermion = word and all(type(each) is list and type(each[0]) is int for each in value)
    return word._replace(qubit_zero="left") if word and from_openfermion else word


def _as_factor(value: Any) -> str:
    """Such as X0, if it is one."""
    if isinstance(value, Fields):
        value = [part for _, part in value.with_role("sites", "word")]
    match value:
        case [str() | int(), str() | int()]:
            return "".join(sorted(map(str, value), key=str.isdigit))
    return value if isinstance(value, str) else ""


def has_letters(value: Any) -> bool:
    return bool((word := as_word(value)) and word.letters)


def items_of(node: Any) -> list[Any]:
    """One item for each would-be term, if at least half of a sample have a word; else none."""
    items = (
        _transposed(node) if isinstance(node, Fields) else node if isinstance(node, list) else []
    )
    words = [_word_in(item) for item in items[:_SAMPLE]]
    if isinstance(node, Fields) and not items:
        items = [[key, value] for key, value in node if role_of(str(key)) != "width"]
        words = [as_word(key) for key, _ in items[:_SAMPLE]]
    found = [word for word in words if word]
    return items if any(word.letters for word in found) and 2 * len(found) >= len(words) else []


def as_term(item: Any, place: str, unused: dict[str, None]) -> Term:
    """The numeric fields that go unused are added to `unused`."""
    word, sites, number = _by_name(item, place, unused) if _is_record(item) else _by_type(item)
    if word is None or number is None:
        parts = [value for _, value in item] if isinstance(item, Fields) else item
        shown = (
            [str(each) for each in parts if isinstance(each, str | float)]
            if isinstance(parts, list)
            else []
        )
        raise PauliError(
            f"{place}, {quoted(', '.join(shown[:4]))}, lacks a label or a number; give a word such "
            "as XZ or X0 Z1, and the coefficient as 0.5 or as [real, imag]"
        )
    return Term(word if sites is None else _on_sites(word, sites, place), number, place)


def _is_record(item: Any) -> bool:
    return isinstance(item, Fields) and len(item) > 1


def _by_name(record: Fields, place: str, unused: dict[str, None]) -> tuple[Word | None, Any, Any]:
    used = {""}

    def take(*roles: str) -> Any:
        (name, value), *others = next(filter(None, map(record.with_role, roles)), [("", None)])
        if others:
            raise PauliError(
                f"{place} has both {quoted(name)} and {quoted(others[0][0])}; keep one"
            )
        used.add(name)
        return value

    word, sites, given, imag = (
        _word_in(record),
        take("sites"),
        take(*COEFFICIENT_ROLES),
        take("imag"),
    )
    number = as_number(given)
    if imag is not None and number and number.imag:
        number = number if as_number(imag) == number.imag else None
    elif imag is not None:
        number = as_number([0 if given is None else given, imag])
    if (factor := take("factor")) is not None and number is not None:
        number = None if (scale := as_number(factor)) is None else number * scale
    if take("phase") not in (None, 0):
        raise PauliError(
            f"{place} has a phase in an unknown unit; multiply it into the coefficient"
        )
    rest = [
        str(key) for key, value in record if str(key) not in used and as_number(value) is not None
    ]
    if rest and word and "weight" in used and number == len(word.letters.replace("I", "")):
        raise PauliError(
            f"the weight of {place} may count its letters; name the coefficient 'coeff'"
        )
    unused |= dict.fromkeys(rest)
    return word, sites, number


def _transposed(node: Fields) -> list[Fields]:
    """Records out of parallel lists, or out of pandas' columns."""
    columns = Fields((key, values) for key, value in node if (values := _as_column(value)))
    named = columns.with_role("word", None)
    words = [values for _, values in named if any(map(has_letters, values[:_SAMPLE]))]
    if len(words) != 1 or not columns.with_role(*COEFFICIENT_ROLES):
        return []
    count = len(words[0])
    if any(len(values) != count for _, values in columns.with_role(*_NEEDED_ROLES)):
        raise PauliError("the lists of labels and coefficients differ in length; fix them")
    keys, lists = zip(*(each for each in columns if len(each[1]) == count), strict=True)
    return [Fields(zip(keys, row, strict=True)) for row in zip(*lists, strict=True)]


def _as_column(value: Any) -> list[Any]:
    if isinstance(value, Fields) and value and str(value[0][0]).isdigit():
        return [each for _, each in value]
    return value if isinstance(value, list) else []


def _word_in(item: Any) -> Word | None:
    if not _is_record(item):
        return _by_type(item)[0]
    words = [word for _, value in item.with_role("word") if (word := as_word(value))]
    others = (value for key, value in item if role_of(str(key)) != "sites")
    words = words or [word for word in map(as_word, others) if word and word.letters]
    return words[0] if len(words) == 1 else None


def _by_type(item: Any) -> tuple[Word | None, Any, complex | None]:
    """[word, c], [c, word], [word, real, imag], {word: c}, or Qiskit's [letters, sites, c]."""
    if isinstance(item, Fields) and item:
        return as_word(item[0][0]), None, as_number(item[0][1])
    if not isinstance(item, list) or len(item) not in (2, 3):
        return None, None, None
    texts_first = sorted(range(len(item)), key=lambda k: not isinstance(item[k], str))
    place, word = next(((k, word) for k in texts_first if (word := as_word(item[k]))), (0, None))
    rest = item[:place] + item[place + 1 :]
    if len(rest) == 1:
        return word, None, as_number(rest[0])
    for k, sites in enumerate(rest):
        if isinstance(sites, list) and all(isinstance(site, int) for site in sites):
            is_qiskits = word and place == k == 0
            word = word._replace(qubit_zero="right") if word and is_qiskits else word
            return word, sites, as_number(rest[1 - k])
    return word, None, None if place == 1 else as_number(rest)


def _on_sites(word: Word, sites: Any, place: str) -> Word:
    if isinstance(sites, str):
        texts = sites.strip("[]()").replace(",", " ").split()
        sites = [int(each) if each.isdecimal() and len(each) < 9 else None for each in texts]
    elif not isinstance(sites, list):
        sites = [int(sites) if isinstance(sites, float) and sites.is_integer() else sites]
    acting = word.letters.replace("I", "")
    if not sites and not acting:
        return IDENTITY._replace(phase=word.phase)
    if word.sites is None:
        if len(acting) == len(sites) < len(word.letters):
            return word  # a whole label, with the qubits that it acts on for information
        if len(sites) == len(word.letters) and all(
            type(each) is int and each >= 0 for each in sites
        ):
            return word._replace(sites=tuple(sites))
    elif set(word.sites) == {site for site in sites if isinstance(site, int)}:
        return word
    raise PauliError(
        f"the qubits of {place} do not go with its letters; give each letter one, from 0"
    )
