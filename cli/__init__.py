"""The command line."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager


def main() -> None:
    # Imported here, because each local job process imports this module again and needs none of it.
    from cli.app import app

    try:
        with _unwinding_on_sigterm():
            app(prog_name="wearline")
    except Exception as error:
        _exit_if_explained(error)
        raise


def _exit_if_explained(error: Exception) -> None:
    # Imported only now, to keep `--help` quick.
    from pydantic import ValidationError
    from sqlalchemy.exc import OperationalError

    from engine import EngineError
    from wearline.core.disk import full_disk
    from wearline.core.errors import Refusal, invalid_fields

    error = full_disk(error) or error
    if isinstance(error, Refusal | EngineError | OSError):
        sys.exit("\n".join([f"Error: {error}", *getattr(error, "__notes__", ())]))
    if isinstance(error, ValidationError):
        sys.exit(f"Error in the {error.title.lower()}: {invalid_fields(error.errors())}")
    if isinstance(error, OperationalError):
        sys.exit(f"Error: the database cannot be used. {error.orig}")


@contextmanager
def _unwinding_on_sigterm() -> Iterator[None]:
    """SIGTERM stops a command as Ctrl-C does, so that it closes its database. The process then ends by that signal,
    which is what a service manager takes for a clean stop."""
    terminated = False

    def interrupt(*_: object) -> None:
        nonlocal terminated
        if not terminated:  # a second one must not cut the closing short
            terminated = True
            raise KeyboardInterrupt

    signal.signal(signal.SIGTERM, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        if terminated:
            signal.raise_signal(signal.SIGTERM)
