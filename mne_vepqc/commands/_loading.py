"""Importing the commands' libraries quickly. This file imports nothing heavy."""

from __future__ import annotations

import gc
import sys
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import Any


def load(name: str) -> ModuleType:
    """Import a module.

    Its libraries last as long as the process, so the garbage collector is spared its
    passes over them.
    """
    if name not in sys.modules and gc.isenabled():
        gc.disable()
        try:
            import_module(name)
        finally:
            gc.freeze()
            gc.enable()
    return import_module(name)


@dataclass(frozen=True)
class ForWorker:
    """A function whose module is imported by :func:`load` where it is unpickled."""

    function: Callable[..., Any]

    def __call__(self, *args: Any) -> Any:
        return self.function(*args)

    def __reduce__(self) -> tuple[Any, ...]:
        return _find, (self.function.__module__, self.function.__name__)


def _find(module: str, name: str) -> Any:
    return getattr(load(module), name)
