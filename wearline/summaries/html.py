"""A summary as HTML. The pages build on this environment, and use the same macros. All text is escaped."""

import re

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from wearline.core.figures import heading
from wearline.core.summary import Summary
from wearline.summaries.text import ROWS_SHOWN


def _prose(message: str) -> Markup:
    """Messages put the names of options in backticks."""
    parts = re.split(r"`([^`]+)`", message)
    return Markup().join(Markup("<code>{}</code>").format(part) if odd % 2 else part for odd, part in enumerate(parts))


def _stressed(sentence: str, phrase: str) -> str:
    if not phrase or phrase not in sentence:
        return sentence
    return Markup("{}<strong>{}</strong>{}").format(*sentence.partition(phrase))


def environment(*loaders: PackageLoader) -> Environment:
    """For the templates of `loaders`, beside those of this package."""
    templates = Environment(
        loader=ChoiceLoader([*loaders, PackageLoader("wearline.summaries")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(heading=heading, prose=_prose, stressed=_stressed)
    return templates


TEMPLATES = environment()


def as_html(summary: Summary) -> str:
    """For a notebook."""
    return TEMPLATES.get_template("notebook.html").render(summary=summary, most=ROWS_SHOWN)
