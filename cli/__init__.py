"""The command line."""

import sys


def main() -> None:
    # Imported here, because each local job process imports this module again and needs none of it.
    from pydantic import ValidationError
    from sqlalchemy.exc import OperationalError

    from cli.app import app
    from engine import EngineError
    from wearline.core.errors import Refusal, invalid_fields

    try:
        app(prog_name="wearline")
    except (Refusal, EngineError, OSError) as error:
        sys.exit(f"Error: {error}")
    except ValidationError as error:
        sys.exit(f"Error in the {error.title.lower()}: {invalid_fields(error.errors())}")
    except OperationalError as error:
        sys.exit(f"Error: the database cannot be used. {error.orig}")
