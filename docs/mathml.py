"""A Sphinx extension that writes formulas as MathML, which a browser shows with no script and no network."""

import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.util import logging

logger = logging.getLogger(__name__)


def _as_mathml(node, display):
    mathml = convert(node.astext(), display=display)
    # The converter passes on a command that it does not know as if it were a letter.
    for command in re.findall(r"\\[a-zA-Z]+", mathml):
        logger.warning("the site cannot show %s in a formula", command, location=node)
    return mathml


def write_inline(writer, node):
    writer.body.append(_as_mathml(node, "inline"))
    raise nodes.SkipNode


def write_block(writer, node):
    writer.body.append(f'<div class="math">{_as_mathml(node, "block")}</div>\n')
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (write_inline, None), (write_block, None))
    return {"parallel_read_safe": True}
