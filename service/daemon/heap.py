"""Having glibc give freed memory back. With another C library, nothing.

Left alone, it keeps a heap for each thread, and each heap stays as large as it ever was.
"""

import asyncio
import ctypes

from kawah.service.daemon.workers import in_thread

_M_ARENA_MAX = -8
_TRIM_PERIOD_S = 20.0
_LIBC = ctypes.CDLL(None)
_IS_GLIBC = hasattr(_LIBC, "gnu_get_libc_version")


def share_one_heap() -> None:
    """Call it before threads start. They hold the GIL when they allocate, so they seldom clash."""
    if _IS_GLIBC:
        _LIBC.mallopt(_M_ARENA_MAX, 1)


async def trim_heap() -> None:
    """For ever."""
    while _IS_GLIBC:
        await asyncio.sleep(_TRIM_PERIOD_S)
        await in_thread(lambda: _LIBC.malloc_trim(0))
