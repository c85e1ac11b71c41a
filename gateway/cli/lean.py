"""Imports the daemon's libraries without the parts of them that it never uses, which would cost 7 MiB."""

import gc
import sys
from importlib import import_module
from types import ModuleType
from typing import Any

_LIBRARIES = ("structlog", "pydantic_settings")
_OPTIONAL = ("rich", "greenlet", "bz2", "lzma")
_RARELY_USED = "asyncio"


class _ImportedOnUse(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(import_module(self.__name__), name)


def import_libraries() -> None:
    gc.disable()  # imports make nothing to collect, and looking for it takes a tenth of the start. `run` ends this
    stand_ins: dict[str, Any] = {**dict.fromkeys(_OPTIONAL), _RARELY_USED: _ImportedOnUse(_RARELY_USED)}
    stand_ins = {name: module for name, module in stand_ins.items() if name not in sys.modules}
    sys.modules.update(stand_ins)
    try:
        for library in _LIBRARIES:
            import_module(library)
    finally:
        for name, module in stand_ins.items():
            if sys.modules.get(name, ...) is module:
                del sys.modules[name]
