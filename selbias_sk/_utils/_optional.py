"""Optional dependencies, imported on use."""

import importlib
import sys
from types import ModuleType


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.partition('.')[0]}, which is not installed. "
            f"Install it with the '{extra}' extra: pip install 'selbias-sk[{extra}]'."
        ) from error


def is_instance(value: object, module: str, name: str) -> bool:
    """Test for a class of an optional dependency without importing it."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))
