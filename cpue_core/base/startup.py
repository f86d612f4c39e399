"""What a process can do to start sooner. Loading libraries takes longer than fitting most surveys."""

import importlib.util
import os
import sys

# SciPy touches every name in NumPy as it loads, and so would load these two large parts that it never calls.
_UNUSED_IN_NUMPY = ("f2py", "testing")


def skip_unused_parts() -> None:
    """Before SciPy and the settings are imported."""
    import numpy

    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # it would search every installed package for them
    for name in _UNUSED_IN_NUMPY:
        spec = None if f"numpy.{name}" in sys.modules else importlib.util.find_spec(f"numpy.{name}")
        if spec and spec.loader:
            # The recipe of importlib's manual: the part still loads if something does use it.
            spec.loader = importlib.util.LazyLoader(spec.loader)
            module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(numpy, name, module)
