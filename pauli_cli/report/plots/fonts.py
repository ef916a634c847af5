"""Fonts for the user's own words, which may be in any script."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import matplotlib
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font

from pauli_cli.runtime.errors import log, quoted


@contextmanager
def fonts_for(text: str) -> Iterator[None]:
    """Fall back on installed fonts for the letters that the usual one lacks."""
    families = list(matplotlib.rcParams["font.family"])
    missing = _lacking(findfont(FontProperties()), set(filter(str.isprintable, text)))
    for font in fontManager.ttflist:
        if missing and not font.name.startswith("Last Resort"):  # which draws only boxes
            with suppress(OSError, RuntimeError):
                if (still_missing := _lacking(font.fname, missing)) != missing:
                    families.append(font.name)
                    missing = still_missing
    if missing:
        log.warning(
            f"no font here has the letters {quoted(''.join(sorted(missing)))}, so they are drawn "
            "as boxes; install one that does, such as Noto Sans, and clear Matplotlib's cache"
        )
    with matplotlib.rc_context({"font.family": families}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def _lacking(path: str, letters: set[str]) -> set[str]:
    font = get_font(path)
    return {letter for letter in letters if not font.get_char_index(ord(letter))}
