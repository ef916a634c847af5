"""Terms out of nested values: mappings, pairs, records with named fields, and parallel lists."""

from typing import Any

from pauli_cli.core.errors import PauliError, quoted
from pauli_cli.io.foreign.text.fields import COEFFICIENT_ROLES, Fields, role_of
from pauli_cli.io.foreign.text.numbers import parse_number
from pauli_cli.io.foreign.text.words import Term, Word, parse_word

_SAMPLE = 50


def as_number(value: Any) -> complex | None:
    """A number, its text, [real, imag], or an object of the two parts."""
    if type(value) is float:
        return value
    if isinstance(value, Fields):
        parts = {role_of(str(key)): part for key, part in value if key != "__complex__"}
        if (
            len(parts) + any(key == "__complex__" for key, _ in value) != len(value)
            or not {"real", "imag"} >= set(parts) != set()
        ):
            return None
        value = [parts.get("real", 0), parts.get("imag", 0)]
    if isinstance(value, list) and len(value) == 2:
        real, imag = map(_scalar, value)
        return (
            None
            if real is None or imag is None or real.imag or imag.imag
            else complex(real.real, imag.real)
        )
    return _scalar(value)


def _scalar(value: Any) -> complex | None:
    if isinstance(value, float | complex):
        return value
    if isinstance(value, int) and not isinstance(value, bool):
        return float(value) if value.bit_length() < 1024 else float("inf")
    is_text = isinstance(value, str) and "," not in value and value.strip("+- ") not in ("I", "i")
    return parse_number(value.strip()) if is_text else None


def as_word(value: Any) -> Word | None:
    """Its text, {site: letter}, [(site, letter), …] or ["X0", "Z1"]."""
    if isinstance(value, str):
        return parse_word(value)
    if not isinstance(value, list | Fields) or len(value) > 64:
        return None
    if isinstance(value, Fields) and not all(str(site).isdecimal() for site, _ in value):
        return None
    factors = []
    for factor in value:
        if isinstance(factor, Fields):
            factor = [part for key, part in factor if role_of(str(key)) in ("sites", "word")]
        if (
            isinstance(factor, list | tuple)
            and len(factor) == 2
            and all(isinstance(part, str | int) for part in factor)
        ):
            factor = "".join(sorted(map(str, factor), key=str.isdigit))
        if not isinstance(factor, str) or not factor[-1:].isdigit():
            return None
        factors.append(factor)
    word = parse_word(" ".join(factors))
    from_openfermion = isinstance(value, list) and all(
        isinstance(each, list) and isinstance(each[0], int) for each in value
    )
    return word._replace(qubit_zero="left") if word and from_openfermion else word


def entries_of(node: Any) -> list[Any]:
    """One item for each would-be term, if at least half of a sample have a word; else none."""
    items = node if isinstance(node, list) else []
    if isinstance(node, Fields):
        items = _transposed(node)
        if not items:
            items = [[key, value] for key, value in node if role_of(str(key)) != "width"]
            return items if _mostly_words([as_word(key) for key, _ in items[:_SAMPLE]]) else []
    return items if _mostly_words([_word_in(item) for item in items[:_SAMPLE]]) else []


def _mostly_words(words: list[Word | None]) -> bool:
    named = any(word and word.letters for word in words)
    return named and 2 * sum(word is not None for word in words) >= len(words)


class Records:
    """Reads items as terms, and remembers the numeric fields that went unused."""

    def __init__(self) -> None:
        self.unused: dict[str, None] = {}

    def term(self, item: Any, place: str) -> Term:
        word, sites, coefficient = (
            self._by_name(item, place) if _is_record(item) else _by_type(item)
        )
        if word is None or coefficient is None:
            raise PauliError(
                f"{place}, {quoted(_shown(item))}, lacks a label or a number; give a word such as "
                "XZ or X0 Z1, and the coefficient as 0.5 or as [real, imag]"
            )
        return Term(word if sites is None else _on_sites(word, sites, place), coefficient, place)

    def _by_name(self, record: Fields, place: str) -> tuple[Word | None, Any, complex | None]:
        by_role: dict[str | None, list[tuple[str, Any]]] = {}
        for key, value in record:
            by_role.setdefault(role_of(str(key)), []).append((str(key), value))
        used = set()

        def take(*roles: str) -> Any:
            found = next((by_role[role] for role in roles if role in by_role), [("", None)])
            if len(found) > 1:
                raise PauliError(
                    f"{place} has both {quoted(found[0][0])} and {quoted(found[1][0])}; keep one"
                )
            used.add(found[0][0])
            return found[0][1]

        word, sites = _word_in(record), take("sites")
        given, imag = take(*COEFFICIENT_ROLES), take("imag")
        coefficient = as_number(given)
        if imag is not None and not (coefficient and coefficient.imag):
            coefficient = as_number([0 if given is None else given, imag])
        elif imag is not None and as_number(imag) != coefficient.imag:  # type: ignore[union-attr]
            coefficient = None
        if (factor := take("factor")) is not None and coefficient is not None:
            coefficient = None if (number := as_number(factor)) is None else coefficient * number
        if take("phase") not in (None, 0):
            raise PauliError(
                f"{place} has a phase, whose unit is not known; multiply it into the coefficient"
            )
        rest = [
            str(key)
            for key, value in record
            if str(key) not in used and as_number(value) is not None
        ]
        if (
            any(rest)
            and word
            and "weight" in used
            and coefficient == len(word.letters.replace("I", ""))
        ):
            raise PauliError(
                f"the weight of {place} may count its letters; name the coefficient's field 'coeff'"
            )
        self.unused |= dict.fromkeys(filter(None, rest))
        return word, sites, coefficient


def _transposed(node: Fields) -> list[Fields]:
    """Records out of parallel lists, or out of pandas' columns."""
    columns = [
        (key, [each for _, each in value] if isinstance(value, Fields) else value)
        for key, value in node
        if value
        and (isinstance(value, list) or (isinstance(value, Fields) and str(value[0][0]).isdigit()))
    ]
    words = [
        values
        for key, values in columns
        if role_of(str(key)) in ("word", None)
        and any(_has_letters(as_word(each)) for each in values[:_SAMPLE])
    ]
    needed = [
        values
        for key, values in columns
        if role_of(str(key)) in (*COEFFICIENT_ROLES, "imag", "sites", "factor", "phase")
    ]
    if len(words) != 1 or not any(role_of(str(key)) in COEFFICIENT_ROLES for key, _ in columns):
        return []
    if any(len(values) != len(words[0]) for values in needed):
        raise PauliError("the lists of labels and coefficients differ in length; fix them")
    keys, lists = zip(
        *(column for column in columns if len(column[1]) == len(words[0])), strict=True
    )
    return [Fields(zip(keys, row, strict=True)) for row in zip(*lists, strict=True)]


def _has_letters(word: Word | None) -> bool:
    return bool(word and word.letters)


def _word_in(item: Any) -> Word | None:
    if not (isinstance(item, Fields) and len(item) > 1):
        return _by_type(item)[0]
    named = [value for key, value in item if role_of(str(key)) == "word"]
    words = [word for word in map(as_word, named) if word is not None]
    unnamed = (as_word(value) for key, value in item if value and role_of(str(key)) != "sites")
    words = words or list(filter(_has_letters, unnamed))  # type: ignore[arg-type]
    return words[0] if len(words) == 1 else None


def _by_type(item: Any) -> tuple[Word | None, Any, complex | None]:
    """[word, c], [c, word], [word, real, imag], {word: c}, or Qiskit's [letters, sites, c]."""
    if isinstance(item, Fields):
        return (as_word(item[0][0]), None, as_number(item[0][1])) if item else (None, None, None)
    parts = item
    if not isinstance(parts, list) or len(parts) not in (2, 3):
        return None, None, None
    place = 0
    if not (isinstance(parts[0], str) and (word := as_word(parts[0]))):
        places = sorted(range(len(parts)), key=lambda k: not isinstance(parts[k], str))
        place = next((k for k in places if as_word(parts[k])), 0)
        word = as_word(parts[place])
    rest = parts[:place] + parts[place + 1 :]
    if len(rest) == 1:
        return word, None, as_number(rest[0])
    sites = next(
        (
            k
            for k, part in enumerate(rest)
            if isinstance(part, list) and all(isinstance(site, int) for site in part)
        ),
        None,
    )
    if sites is None:
        return word, None, None if place == 1 else as_number(rest)
    if word and place == sites == 0:
        word = word._replace(qubit_zero="right")
    return word, rest[sites], as_number(rest[1 - sites])


def _on_sites(word: Word, sites: Any, place: str) -> Word:
    if isinstance(sites, str):
        sites = [
            int(each) if each.isdecimal() and len(each) < 9 else None
            for each in sites.strip("[]()").replace(",", " ").split()
        ]
    sites = (
        sites
        if isinstance(sites, list)
        else [int(sites) if isinstance(sites, float) and sites.is_integer() else sites]
    )
    acting = word.letters.replace("I", "")
    if not sites and not acting:
        return word._replace(letters="", sites=())
    if word.sites is not None and set(word.sites) == {
        site for site in sites if isinstance(site, int)
    }:
        return word
    if word.sites is None and len(acting) == len(sites) < len(word.letters):
        return word  # a whole label, with the qubits that it acts on for information
    if (
        word.sites is not None
        or len(sites) != len(word.letters)
        or not all(type(site) is int and site >= 0 for site in sites)
    ):
        raise PauliError(
            f"the qubits of {place} do not go with its letters; give one number from 0 up for each "
            f"letter"
        )
    return word._replace(sites=tuple(sites))


def _shown(item: Any) -> str:
    parts = [value for _, value in item] if isinstance(item, Fields) else item
    return (
        ", ".join(
            str(part) if not isinstance(part, list | Fields | int) else "…" for part in parts[:4]
        )
        if isinstance(parts, list)
        else ""
    )


def _is_record(item: Any) -> bool:
    return isinstance(item, Fields) and len(item) > 1


def has_letters(value: Any) -> bool:
    return _has_letters(as_word(value))
