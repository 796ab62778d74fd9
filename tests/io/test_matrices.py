import gzip

import numpy as np
import pytest
import scipy.io
from scipy import sparse

import hctrw_mc as hc
from hctrw_mc.io import read_matrix, read_network

WEIGHTS = np.array([[0, 3, 1], [2, 2, 0], [0, 5, 0]])
GENERAL = "%%MatrixMarket matrix coordinate real general\n"


def normalised(weights):
    return weights / weights.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("weights", [WEIGHTS, WEIGHTS / 7, WEIGHTS + WEIGHTS.T])
@pytest.mark.parametrize("form", [np.asarray, sparse.coo_array])
def test_what_scipy_writes_as_matrix_market(weights, form, tmp_path):
    scipy.io.mmwrite(tmp_path / "m.mtx", form(weights))
    (tmp_path / "m.mtx.gz").write_bytes(gzip.compress((tmp_path / "m.mtx").read_bytes()))
    walk = read_network(tmp_path / "m.mtx.gz")
    assert walk.sites == [1, 2, 3]
    np.testing.assert_allclose(walk.Q.toarray(), normalised(weights), rtol=1e-14)


def test_a_symmetric_pattern(write):
    text = "%%MatrixMarket matrix coordinate pattern symmetric\n% note\n3 3 3\n2 1\n3 2\n2 2\n"
    expected = normalised(np.array([[0, 1, 0], [1, 1, 1], [0, 1, 0]]))
    np.testing.assert_allclose(read_matrix(write(text)).Q.toarray(), expected)


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("m.npy", np.save),
        ("m.npy", lambda path, m: np.save(path, np.asfortranarray(m, ">f4"))),
        ("m.npz", np.savez_compressed),
        ("m.npz", lambda path, m: sparse.save_npz(path, sparse.csc_array(m))),
        ("m.npz", lambda path, m: sparse.save_npz(path, sparse.coo_matrix(m))),
    ],
)
def test_numpy_files(name, save, tmp_path):
    save(tmp_path / name, WEIGHTS)
    walk = read_network(tmp_path / name)
    assert walk.sites == [0, 1, 2]
    np.testing.assert_allclose(walk.Q.toarray(), normalised(WEIGHTS))


def test_what_the_entries_mean(tmp_path, edges_of):
    path, rates = tmp_path / "m.npy", np.array([[-4, 3, 1], [2, -2, 0], [0, 5, -5]])
    np.save(path, rates)
    assert read_matrix(path, entries="rate").fingerprint == hc.Walk.from_rates(rates).fingerprint
    with pytest.raises(ValueError, match='entries="rate"'):
        read_matrix(path)
    np.save(path, WEIGHTS)
    assert edges_of(read_matrix(path, entries="time", law="Fixed"))[0] == (0, 1, 0.5, hc.Fixed(3.0))
    with pytest.raises(ValueError, match="sums to 4"):
        read_matrix(path, entries="probability")
    np.save(path, normalised(WEIGHTS).T)
    np.testing.assert_allclose(read_matrix(path, transpose=True).Q.toarray(), normalised(WEIGHTS))
    with pytest.raises(ValueError, match="transpose=True"):
        read_matrix(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 2 3\n", "line 1: expected"),
        (GENERAL.replace("real", "complex"), "'complex' matrix is no walk"),
        (GENERAL, "no data"),
        (GENERAL + "1000000000000 1000000000000 0\n", "line 2, column 1.*2147483647"),
        (GENERAL + "2000000000 2000000000 2000000000\n", "memory"),
        (GENERAL + "2 3 0\n", "square"),
        (GENERAL + "2 2 2\n1 2 1\n", "promises 2. It may be cut off"),
        (GENERAL + "2 2 1\n0 1 1\n", r"line 3, column 1 \(row\).*from 1 to 2"),
        (GENERAL + "2 2 2\n1 2 1\n2 1 -1\n", "line 4, column 3.*negative"),
        (GENERAL + "2 2 1\n1 2 1 5\n", "line 3, column 4"),
        (GENERAL.replace("general", "symmetric") + "2 2 2\n2 1 1\n1 2 1\n", "line 4.*only one"),
    ],
)
def test_bad_matrix_market(text, message, write):
    with pytest.raises(ValueError, match=f"m.mtx.*{message}"):
        read_network(write(text, "m.mtx"))


def save_huge_header(path):
    with path.open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(file, header)


def save_bad_indices(path):
    np.savez(path, format="csr", shape=(2, 2), data=[1.0], indices=[7], indptr=[0, 1, 1])


@pytest.mark.parametrize(
    ("name", "save", "message"),
    [
        ("m.npy", lambda path: np.save(path, np.array([[None]])), "pickled"),
        ("m.npy", lambda path: np.save(path, np.ones(3)), "square"),
        ("m.npy", lambda path: np.save(path, 1j * WEIGHTS), "real numbers"),
        ("m.npy", lambda path: np.save(path, np.nan * WEIGHTS), "weight nan"),
        ("m.npy", save_huge_header, "memory"),
        ("m.npz", lambda path: np.savez(path, a=WEIGHTS, b=WEIGHTS), "one matrix"),
        ("m.npz", save_bad_indices, "indices"),
    ],
)
def test_bad_numpy_files(name, save, message, tmp_path):
    save(tmp_path / name)
    with pytest.raises(ValueError, match=f"{name}.*{message}"):
        read_network(tmp_path / name)


@pytest.mark.parametrize(("name", "save"), [("m.npy", np.save), ("m.npz", np.savez)])
@pytest.mark.parametrize("kept", [0.3, 0.9])
def test_numpy_files_that_are_cut_off(name, save, kept, tmp_path):
    save(path := tmp_path / name, WEIGHTS)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(ValueError, match="cut off"):
        read_matrix(path)
