"""A sum or a matrix inside JSON, Python's printed lists and dicts, or Mathematica's braces."""
