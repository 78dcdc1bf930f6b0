"""The consumer's read-only page, metrics and health check. `Consumer(http=...)` turns them on.

It is for the other adapters, and no promise to users. The server's library is loaded by `serve`.
"""

from contextlib import AbstractAsyncContextManager
from importlib.util import find_spec

from pulsestream.errors import ConfigError
from pulsestream.web.access import Access
from pulsestream.web.board import RECENT_EVENTS, Board

__all__ = ["RECENT_EVENTS", "Access", "Board", "check_installed", "serve"]


def check_installed() -> None:
    if find_spec("aiohttp") is None:
        raise ConfigError("--http needs a web server: pip install 'pulsestream[web]'")


def serve(board: Board, access: Access) -> AbstractAsyncContextManager[str]:
    """Serve `board` on the running event loop, and give the page's URL."""
    from pulsestream.web.server import listening

    return listening(board, access)
