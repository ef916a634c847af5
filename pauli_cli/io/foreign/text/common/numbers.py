"""The grammar of a number, as programs and people write it. Every reader builds on these patterns.

The patterns use possessive quantifiers (`*+`, `++`), which never backtrack, so that a very long
line takes linear time.
"""

import re

NEVER = "(?!)"
"""A pattern that matches nothing."""

BALANCED_JOINT = r"\+-|[+-]| ++[+-] ++"
"""The sign between a real and an imaginary part, with spaces on both sides or on neither.

With a space on one side only, as in `1 -2j`, the sign starts another number.
"""

ANY_JOINT = r" *+(?:\+ *+-|[+-]) *+"
"""The same sign with any spaces, for a text that is known to be one number."""

_EXPONENT = r"(?:(?:[eEdD]|\*\^)[+-]?\d++)?"  # e-3, Fortran's D-3, Mathematica's *^-3
_NOT_FINITE = r"(?i:nan|inf(?:inity)?)(?!\w)"
_DENOMINATOR = r"/[1-9]\d{0,17}(?!\d)"
_WITH_THOUSANDS = {  # by decimal mark: 1,234.5 and 1.234,5
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:[,' ]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:[.' ]\d{3})+(?:,\d*)?"),
}
_EXPONENT_AS_IN_PYTHON = str.maketrans("dD^", "eee", "* ")
_FINAL_I = re.compile(r"(?i:im|i)(?=\)?$)")


def decimal_pattern(marks: str = r"\.") -> str:
    """Return the pattern of digits and an exponent. `marks` may stand between two digits."""
    digits = rf"\d++(?:(?:{marks})\d++)*+\.?|\.\d++"
    return rf"(?:{digits}){_EXPONENT}"


def _magnitude(marks: str = r"\.") -> str:
    return rf"(?:{decimal_pattern(marks)}|{_NOT_FINITE})"


PAIR = re.compile(rf"\( *[+-]?{_magnitude()} *, *[+-]?{_magnitude()} *\)", re.ASCII)
"""(re,im), as Fortran, C++ and Octave write a complex number."""


def number_pattern(
    marks: str = r"\.", joint: str = BALANCED_JOINT, gap: str = " ?", *, i_is_a_word: bool = False
) -> str:
    """Return the pattern of a real number, a fraction or a complex number.

    A sign in front is no part of it, except for the minus in `-1+2j`, which negates only the 1.

    Args:
        marks: what may stand between two digits.
        joint: what joins a real and an imaginary part.
        gap: what may stand before the unit of a purely imaginary number.
        i_is_a_word: whether `2 I` and a lone `i` mean the identity, and not the imaginary unit.
    """
    magnitude = _magnitude(marks)
    if i_is_a_word:
        unit = unit_after_gap = r"\*?(?:im|IM|[ijJ])(?![A-Za-z])"
        lone_unit = NEVER
    else:
        letters = r"(?i:im|[ij])(?![A-Za-z])"
        unit = rf" ?\*? ?{letters}"
        unit_after_gap = rf"{gap}\*?{gap}{letters}"
        lone_unit = r"[ijI](?!\w)"
    imaginary_part = rf"(?:{joint})(?:{magnitude}{unit}|{lone_unit})"
    # Right after a word or a bracket, a minus subtracts the whole number.
    minus_of_real_part = rf"(?:(?<![\w)\]])-(?={magnitude}{imaginary_part}))?"
    ending = rf"(?:{imaginary_part}|{unit_after_gap}|{_DENOMINATOR})?"
    return rf"(?:{minus_of_real_part}{magnitude}{ending}|{lone_unit})"


def bracketed_pattern(marks: str = r"\.", *, i_is_a_word: bool = False) -> str:
    """Return the pattern of (1+2j) or (1,2). It leaves out (5), which is −5 to an accountant."""
    number = number_pattern(marks, ANY_JOINT, i_is_a_word=i_is_a_word)
    ends_in_unit = r"(?<=[ijmIJM])"
    return rf"\( *+[+-]?+ *+(?!-){number}{ends_in_unit} *+\)|{PAIR.pattern}"


_NUMBER = re.compile(
    rf"[+-]? *+(?:{bracketed_pattern()}|{number_pattern(joint=ANY_JOINT)})", re.ASCII
)


def parse_number(text: str, mark: str = ".") -> complex | None:
    """Return the float or the complex number that a text is with this decimal mark, or None."""
    other_mark = "," if mark == "." else "."
    if PAIR.fullmatch(text):
        mark = "."
    elif _WITH_THOUSANDS[mark].fullmatch(text):
        text = re.sub(rf"[^-+\d{mark}]", "", text)
    elif other_mark in text:
        return None
    text = text.replace(mark, ".")
    if not _NUMBER.fullmatch(text):
        return None
    try:
        return _value(text.translate(_EXPONENT_AS_IN_PYTHON))
    except ValueError:  # such as a second decimal mark
        return None


def is_number(text: str) -> bool:
    """Return whether a text is a number with either decimal mark."""
    return parse_number(text) is not None or parse_number(text, ",") is not None


def _value(text: str) -> complex:
    if "," in text:
        real, imag = text[1:-1].split(",")
        return complex(float(real), float(imag))
    if text.startswith("+("):
        return _value(text[1:])
    if text.startswith("-("):
        return -_value(text[1:])
    if text[-1] in "ijmIJM)":
        return complex(_FINAL_I.sub("j", text).replace("+-", "-"))
    numerator, _, denominator = text.partition("/")
    return float(numerator) / int(denominator or 1)
