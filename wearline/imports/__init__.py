"""Records from files, as plants keep them. Where a file could mean two things it is refused, never guessed at.

`importing` takes a file through five stages: `decoding`, `layout`, `parsing`, `converting` and `storing`.
"""
