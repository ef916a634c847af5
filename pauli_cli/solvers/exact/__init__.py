"""Exact diagonalization.

`diagonalization` is the way in. It brings the operator into one of the `forms`, `levels` has
`symmetries` split it into pieces, and one of the `eigensolvers` finds the levels of each piece.
"""
