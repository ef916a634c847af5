"""The named values of each option. The command line reads them without loading any numerics."""

ANSATZES = ("layered", "adaptive", "auto")
COUPLINGS = ("exact", "published")
DECIMAL_MARKS = ("point", "comma")
MEASUREMENTS = ("auto", "xor", "qubitwise", "shared")
MITIGATIONS = ("none", "readout", "zne", "exponential", "reference", "auto")
OPTIMIZERS = ("lbfgs", "powell", "cobyla")
PLACEMENTS = ("binary", "gray", "auto")
QUBIT_ZERO_SIDES = ("left", "right")
PICTURE_FORMATS = ("png", "pdf", "svg")
