"""The command line, with Celery's processes spawned as they are on macOS."""

import billiard

import cli

if __name__ == "__main__":
    billiard.set_start_method("spawn")
    cli.main()
