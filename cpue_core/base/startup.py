"""What the command does to start sooner. Loading the libraries takes longer than fitting most surveys.

None of it touches a calculation, and the Python API and the dashboard go without it.
"""

import importlib.util
import os
import sys
from collections import defaultdict
from importlib import import_module

# SciPy touches every name in NumPy as it loads, and so would load these two large parts that it never calls.
_UNUSED_IN_NUMPY = ("f2py", "testing")
_CHECKED_SCIPY = "1.17."  # any other loads as usual


def load_libraries() -> None:
    """Before anything else imports them."""
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # it would search every installed package for them
    for name in _UNUSED_IN_NUMPY:
        _load_when_used("numpy", name)
    if import_module("scipy").__version__.startswith(_CHECKED_SCIPY):
        _load_scipy_without_help_texts()


def _load_when_used(package: str, part: str) -> None:
    """The recipe for lazy imports in importlib's manual."""
    name = f"{package}.{part}"
    spec = None if name in sys.modules else importlib.util.find_spec(name)
    if spec and spec.loader:
        spec.loader = importlib.util.LazyLoader(spec.loader)
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        setattr(sys.modules[package], part, module)


class _NoHelpText(defaultdict[str, list[str]]):
    def __init__(self, _function: object) -> None:
        super().__init__(list)

    def __str__(self) -> str:
        return "\n"


def _load_scipy_without_help_texts() -> None:
    """SciPy parses and rewrites its functions' help as it loads. The parser is private, hence the version check."""
    from scipy._lib import _docscrape

    parser, _docscrape.FunctionDoc = _docscrape.FunctionDoc, _NoHelpText
    try:
        import_module("scipy.linalg")
        import_module("scipy.special")
    finally:
        _docscrape.FunctionDoc = parser
