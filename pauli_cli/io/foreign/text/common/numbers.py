"""The one grammar for a number, as programs and people write it."""

import re

_EXPONENT = r"(?:(?:[eEdD]|\*\^)[+-]?\d++)?"
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:[,' ]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:[.' ]\d{3})+(?:,\d*)?"),
}
_AS_IN_PYTHON = str.maketrans("dD^", "eee", "* ")
_ANY_JOINT = r" *+(?:\+ *+-|[+-]) *+"
_UNIT = re.compile(r"(?i:im|i)(?=\)?$)")

NEVER = "(?!)"
BALANCED_JOINT = r"\+-|[+-]| ++[+-] ++"
"""With a space on one side only, as in `1 -2j`, the sign starts another number."""


def _size(inner: str) -> str:
    digits = rf"\d++(?:(?:{inner})\d++)*+\.?|\.\d++"
    return rf"(?:(?:{digits}){_EXPONENT}|(?i:nan|inf(?:inity)?)(?!\w))"


PAIR = re.compile(r"\( *[+-]?{0} *, *[+-]?{0} *\)".format(_size(r"\.")), re.ASCII)
"""(re,im), as Fortran, C++ and Octave write a complex number."""


def number_pattern(
    inner: str = r"\.", joint: str = BALANCED_JOINT, gap: str = " ?", *, i_is_a_word: bool = False
) -> str:
    """A number without its sign, but for the minus of a real part. What differs between texts:

    Args:
        inner: what may stand between two digits.
        joint: what joins a real and an imaginary part.
        gap: what may stand before the unit of a purely imaginary number.
        i_is_a_word: whether `2 I` and a lone `i` mean the identity.
    """
    size, unit, bare = _size(inner), r"{0}\*?{0}(?i:im|[ij])(?![A-Za-z])", r"[ijI](?!\w)"
    if i_is_a_word:
        unit, bare = r"\*?(?:im|IM|[ijJ])(?![A-Za-z])", NEVER
    second_part = rf"(?:{joint})(?:{size}{unit.format(' ?')}|{bare})"
    minus = rf"(?:(?<![\w)\]])-(?={size}{second_part}))?"
    denominator = r"/[1-9]\d{0,17}(?!\d)"
    return rf"(?:{minus}{size}(?:{second_part}|{unit.format(gap)}|{denominator})?|{bare})"


def in_brackets(inner: str = r"\.", *, i_is_a_word: bool = False) -> str:
    """(1+2j) or (1,2), and never (5): to an accountant that is −5."""
    number = number_pattern(inner, _ANY_JOINT, i_is_a_word=i_is_a_word)
    return rf"\( *+[+-]?+ *+(?!-){number}(?<=[ijmIJM]) *+\)|{PAIR.pattern}"


_NUMBER = re.compile(rf"[+-]? *+(?:{in_brackets()}|{number_pattern(joint=_ANY_JOINT)})", re.ASCII)


def parse_number(text: str, mark: str = ".") -> complex | None:
    """A float or a complex number; None if the text is neither, with this decimal mark."""
    if PAIR.fullmatch(text):
        mark = "."
    elif _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[^-+\d{mark}]", "", text)
    elif ("," if mark == "." else ".") in text:
        return None
    text = text.replace(mark, ".")
    try:
        return _value(text.translate(_AS_IN_PYTHON)) if _NUMBER.fullmatch(text) else None
    except ValueError:  # such as a second decimal mark
        return None


def is_number(text: str) -> bool:
    return parse_number(text) is not None or parse_number(text, ",") is not None


def _value(text: str) -> complex:
    if "," in text:
        return complex(*map(float, text[1:-1].split(",")))
    if text[:2] in ("+(", "-("):
        return -_value(text[1:]) if text[0] == "-" else _value(text[1:])
    if text[-1] in "ijmIJM)":
        return complex(_UNIT.sub("j", text).replace("+-", "-"))
    numerator, _, denominator = text.partition("/")
    return float(numerator) / int(denominator or 1)
