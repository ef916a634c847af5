"""One matrix of a stack, from each writer that can store one."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from oracles import random_matrix, stored_coefficients, traces
from scipy.io import savemat

from pauli_cli import PauliError, decompose, load

STACK = np.array([random_matrix(4, seed=seed) for seed in range(3)])


def _hdf5(stack, **options):
    with h5py.File("stack", "w") as file:
        file.create_dataset("H", data=stack, **options)


def _numpy(write, *arrays, **named):
    with open("stack", "wb") as file:
        write(file, *arrays, **named)


def _json(stack):
    Path("stack").write_text(json.dumps({"H": np.stack([stack.real, stack.imag], -1).tolist()}))


WRITERS = {
    "npy": lambda: _numpy(np.save, STACK),
    "npy by columns": lambda: _numpy(np.save, np.asfortranarray(STACK)),
    "npy with the stack last": lambda: _numpy(np.save, np.moveaxis(STACK, 0, -1).copy()),
    "npz": lambda: _numpy(np.savez_compressed, H=STACK, times=np.arange(3)),
    "hdf5": lambda: _hdf5(STACK),
    "chunked hdf5": lambda: _hdf5(STACK, chunks=(2, 2, 2), compression="gzip"),
    "hdf5 with the stack last": lambda: _hdf5(np.moveaxis(STACK, 0, -1)),
    "mat": lambda: savemat("stack", {"H": np.moveaxis(STACK, 0, -1)}, appendmat=False),
    "json": lambda: _json(STACK),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_one_matrix_of_a_stack(cli, writer):
    WRITERS[writer]()
    for k in range(3):
        np.testing.assert_array_equal(load("stack", dataset=f"H[{k}]"), STACK[k])
    cli("transform stack terms.h5 --dataset [1]")
    np.testing.assert_allclose(stored_coefficients("terms.h5"), traces(STACK[1]), atol=1e-15)
    cli.refuses("transform stack terms.h5", "--dataset", "[K]", "[2]")
    cli.refuses("transform stack terms.h5 --dataset H[3]", "no matrix [3]", "[0] to [2]")


def test_a_cube_is_stacked_as_its_writers_language_does():
    cube = np.arange(27.0).reshape(3, 3, 3)
    np.save("a.npy", np.asfortranarray(cube))
    savemat("a.mat", {"A": cube})
    with h5py.File("v73.mat", "w") as file:
        file.create_dataset("A", data=cube.T).attrs["MATLAB_class"] = "double"
    np.testing.assert_array_equal(load("a.npy", dataset="[1]"), cube[1])
    for name in "a.mat", "v73.mat":
        np.testing.assert_array_equal(load(name, dataset="[1]"), cube[:, :, 1])


def test_several_axes_and_several_stacks(cli):
    grid = np.arange(96.0).reshape(2, 3, 4, 4)
    np.savez("a.npz", grid=grid, other=STACK, plain=np.eye(2))
    for spelling in "grid[1,2]", "grid[1][2]", "grid[1, 2]":
        np.testing.assert_array_equal(load("a.npz", dataset=spelling), grid[1, 2])
    np.testing.assert_array_equal(load("a.npz"), np.eye(2))
    cli.refuses("show a.npz --dataset [1]", "several stacks", "grid", "other")
    cli.refuses("show a.npz --dataset grid[1]", "[0,0] to [1,2]")
    cli.refuses("show a.npz --dataset other", "'other[K]'")
    cli.refuses("show a.npz --dataset other[-1]", "[0] to [2]")
    cli.refuses("show a.npz --dataset plain[0]", "no stack")


def test_2x2_matrices_in_json_are_no_complex_pairs_once_one_is_asked_for():
    Path("a.json").write_text("[[[1, 2], [3, 4]], [[5, 6], [7, 8]]]")
    np.testing.assert_array_equal(load("a.json", dataset="[1]"), [[5, 6], [7, 8]])
    assert load("a.json")[0, 0] == 1 + 2j


def test_a_list_in_json_may_be_entered_like_a_group():
    _json(STACK)
    np.testing.assert_array_equal(load("stack", dataset="H/2"), STACK[2])


def test_decompose_names_the_function_for_a_stack():
    with pytest.raises(PauliError, match="decompose_array"):
        decompose(STACK)
