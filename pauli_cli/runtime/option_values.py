"""The choices of options, here so that the command line can read them without loading NumPy.

Choices that have a table of their own are there: `placement/rules.py` and `io/formats.py`.
"""


class Default(str):
    """An option's value where the user has given none. It equals the same value when given."""


ANSATZES = ("layered", "adaptive", "auto")
CODES = ("binary", "gray")  # these placements are computed, and not searched for
COUPLINGS = ("exact", "published")
DECIMAL_MARKS = ("point", "comma")
MEASUREMENTS = ("auto", "xor", "qubitwise", "shared")
MITIGATIONS = ("none", "readout", "zne", "exponential", "reference", "auto")
OPTIMIZERS = ("lbfgs", "powell", "cobyla")
PLACEMENTS = ("binary", "gray", "auto")
QUBIT_ZERO_SIDES = ("left", "right")
PICTURE_FORMATS = ("png", "pdf", "svg")
