"""Which bit string each row of a matrix gets, and what fills the other strings.

`jobs` is the way in. It turns the user's `injection` into a `Space`, lets `auto` look for a better
one if asked, and has `layout` move and pad the entries by one of the `rules`.
"""
