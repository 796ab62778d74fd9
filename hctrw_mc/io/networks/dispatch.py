"""Choose a reader from a file's name."""

import errno
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..._arguments import suggestion
from ...model import Walk
from ..messages import FileError, FilePath, as_path
from ..results.netcdf import load
from .edge_list import read_edges
from .graph import read_graph
from .matrix import read_matrix
from .pathsample import read_pathsample
from .statoil import STATOIL_SUFFIX, read_statoil

_COMPRESSED = ("", ".gz", ".bz2", ".xz")
_BY_SUFFIX = {
    ".mtx": "matrix",
    ".mm": "matrix",
    ".npy": "matrix",
    ".npz": "matrix",
    ".graphml": "graph",
    ".xml": "graph",
    ".gml": "graph",
    ".nc": "saved",
}


def read_network(path: FilePath, *, format: str | None = None, **options: Any) -> Walk:
    """Read a walk from a file of any supported format.

    Parameters
    ----------
    path : str or path
        ``.mtx``, ``.npy`` and ``.npz`` are matrices; ``.graphml`` and ``.gml`` are graphs;
        ``min.data``, ``ts.data`` or their folder is a landscape; ``*_node1.dat`` and its like,
        their prefix or their folder is a pore network; ``.nc`` is a saved walk or result; and
        anything else is an edge list.
    format : {"edges", "matrix", "graph", "pathsample", "statoil", "saved"}, optional
        For a file whose name does not tell.
    **options
        The keywords of that format's reader.

    Returns
    -------
    Walk
    """
    path = as_path(path)
    format = format or network_format(path)
    if format not in _READERS:
        hint = suggestion(str(format), _READERS)
        raise ValueError(f"format must be one of {', '.join(_READERS)}, not {format!r}.{hint}")
    reader, description = _READERS[format]
    accepted = dict(list(inspect.signature(reader).parameters.items())[1:])
    for name in options:
        if name not in accepted:
            known = f"Its options are: {', '.join(accepted) or 'none'}."
            problem = f"{description} has no option {name!r}.{suggestion(name, accepted)} {known}"
            raise FileError(path, problem)
    for name, parameter in accepted.items():
        if parameter.default is parameter.empty and name not in options:
            raise FileError(path, f"{description} needs the option {name!r}.")
    return reader(path, **options)


def network_format(path: Path) -> str:
    """Return the format that a file's or a folder's name shows."""
    name = path.name.lower()
    for ending in _COMPRESSED:
        name = name.removesuffix(ending)
    if path.is_dir():
        if any(path.glob("min.data*")):
            return "pathsample"
        if len(list(path.glob("*_node1.dat*"))) == 1:
            return "statoil"
        raise FileError(path, "this folder holds no min.data and no single pore network.")
    if not path.exists():
        if any(Path(f"{path}_node1.dat{ending}").exists() for ending in _COMPRESSED):
            return "statoil"
        raise FileNotFoundError(errno.ENOENT, "No such file or directory", str(path))
    if name in ("min.data", "ts.data"):
        return "pathsample"
    return "statoil" if STATOIL_SUFFIX.search(name) else _BY_SUFFIX.get(Path(name).suffix, "edges")


def landscape_file(path: Path, name: str) -> Path:
    """Find ``min.data`` or ``ts.data`` from their folder or from either of them."""
    plain = (path if path.is_dir() else path.parent) / name
    found = (Path(f"{plain}{ending}") for ending in _COMPRESSED)
    return next((file for file in found if file.exists()), plain)


def _read_landscape(path: Path, *, temperature: float, largest: bool = False) -> Walk:
    files = landscape_file(path, "min.data"), landscape_file(path, "ts.data")
    if not path.is_dir() and not any(path.samefile(file) for file in files if file.exists()):
        problem = "name min.data, ts.data or their folder. For other names, use read_pathsample."
        raise FileError(path, problem)
    return read_pathsample(*files, temperature=temperature, largest=largest)


def _read_pores(path: Path, *, diffusivity: float) -> Walk:
    prefix = next(path.glob("*_node1.dat*"), path) if path.is_dir() else path
    return read_statoil(prefix, diffusivity=diffusivity)


def _read_saved(path: Path) -> Walk:
    saved = load(path)
    return saved if isinstance(saved, Walk) else saved.walk


_READERS: dict[str, tuple[Callable[..., Walk], str]] = {
    "edges": (read_edges, "an edge list"),
    "matrix": (read_matrix, "a matrix"),
    "graph": (read_graph, "a graph file"),
    "pathsample": (_read_landscape, "an energy landscape"),
    "statoil": (_read_pores, "a pore network"),
    "saved": (_read_saved, "a saved walk"),
}
