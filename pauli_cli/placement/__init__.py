"""Which bit string each row of a matrix gets, and what fills the other strings.

`jobs` is the way in. It gets a `Space` from the user's `injection`, from `like`, or from the search
in `auto`. `layout` then moves the entries there, and pads them by one of the `rules`.
"""
