"""Telling a full disk from other faults, whoever reports it: the system, SQLite or PostgreSQL."""

import errno
import logging
import sqlite3

from wearline.core.errors import DiskFull

log = logging.getLogger(__name__)

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
# SQLite says "full" only for ENOSPC in its main files. A quota or a limit on a file's size is a failed write to it.
_SQLITE_NO_ROOM = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_WRITE, sqlite3.SQLITE_IOERR_SHMSIZE)
_POSTGRESQL_DISK_FULL = "53100"


def full_disk(error: BaseException) -> DiskFull | None:
    """The refusal to give if `error`, or an error that it wraps, comes from a full disk."""
    if isinstance(error, OSError) and error.errno in _NO_ROOM:
        disk = "The disk of the file being written, or of temporary files (TMPDIR), is full"
    elif getattr(error, "sqlite_errorcode", None) in _SQLITE_NO_ROOM:
        disk = "The database's disk is full, or cannot be written to"
    elif getattr(error, "sqlstate", None) == _POSTGRESQL_DISK_FULL:
        disk = "PostgreSQL's disk is full"
    else:
        return full_disk(error.__cause__) if error.__cause__ else None
    log.error("%s: %s", disk, error)
    return DiskFull("disk_full", f"{disk}. This was not stored, and nothing is damaged. Make room, and try again.")
