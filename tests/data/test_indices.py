"""Indices of any width, against Python's own integers and strings."""

import numpy as np
import pytest

from pauli_cli.data import indices, labels

WIDTHS = pytest.mark.parametrize("width", [1, 5, 32, 33, 63, 64, 65, 200, 4096])


def random_labels(width, count=60, seed=0):
    """Some are dense, some have a few letters, and some repeat."""
    random = np.random.default_rng(seed)
    letters = random.integers(4, size=(count, width))
    letters[::2] *= random.random((len(letters[::2]), width)) < 2 / width
    return ["".join("IXYZ"[k] for k in row) for row in letters[random.integers(count, size=count)]]


def number(label):
    return int(label.translate(str.maketrans("IXYZ", "0123")), 4)


def mask(label, letters):
    return int("".join("01"[letter in letters] for letter in label), 2)


@WIDTHS
def test_every_form_of_a_string(width):
    names = random_labels(width)
    index = labels.from_labels(names)
    assert labels.to_labels(index, width) == names
    words = indices.to_words(index).tolist()
    assert [sum(word << 64 * k for k, word in enumerate(row)) for row in words] == list(
        map(number, names)
    )
    assert indices.to_integer(index) == number(names[0])
    letters = labels.to_letters(index, width)
    assert ["".join("IXYZ"[k] for k in row[::-1]) for row in letters] == names
    assert (labels.from_letters(letters) == index).all()
    assert labels.weights(index).tolist() == [width - name.count("I") for name in names]
    assert indices.is_identity(index).tolist() == [not name.strip("I") for name in names]
    assert labels.to_labels(index[:0], width) == []


@pytest.mark.parametrize("width", [5, 32, 33, 63])
def test_masks(width):
    names = random_labels(width)
    x, z = labels.masks(labels.from_labels(names))
    assert x.tolist() == [mask(name, "XY") for name in names]
    assert z.tolist() == [mask(name, "ZY") for name in names]
    assert labels.to_labels(labels.from_masks(x, z, width), width) == names


@WIDTHS
def test_numpy_orders_an_index_as_the_number_that_it_is(width):
    names = random_labels(width)
    index, numbers = labels.from_labels(names), np.array(list(map(number, names)), object)
    assert labels.to_labels(np.sort(index), width) == sorted(names)
    assert ((index[:, None] < index) == (numbers[:, None] < numbers)).all()
    assert ((index[:, None] == index) == (numbers[:, None] == numbers)).all()
    products = indices.xor(index[:3, None], index).ravel()
    assert (products == indices.from_integers((numbers[:3, None] ^ numbers).ravel(), width)).all()


@WIDTHS
@pytest.mark.parametrize("collide", [False, True])
def test_distinct_indices(width, collide, monkeypatch):
    if collide:
        monkeypatch.setattr(indices, "_hashes", lambda index: np.zeros(len(index), np.uint64))
    names = random_labels(width)
    each_once, places = indices.distinct(labels.from_labels(names))
    expected = list(dict.fromkeys(names)) if width > 32 else sorted(set(names))
    assert labels.to_labels(each_once, width) == expected
    assert [expected[place] for place in places] == names


@pytest.mark.parametrize("width", [20, 32, 70, 96])
def test_strings_move_across_the_ends_of_words(width):
    names, firsts = random_labels(7, 5), np.arange(width - 6)
    moved = indices.shifted(labels.from_labels(names), firsts, width)
    for first, row in zip(firsts, moved, strict=True):
        assert labels.to_labels(row, width) == [
            (name + "I" * first).rjust(width, "I") for name in names
        ]
