"""A Sphinx extension that writes formulas as MathML, which a browser shows with no script and no network."""

from docutils import nodes
from docutils.utils.math import MathError
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.util import logging

logger = logging.getLogger(__name__)


def _as_mathml(node, as_block):
    try:
        return tex2mathml(node.astext(), as_block=as_block)
    except MathError as error:
        logger.warning("the site cannot show this formula: %s", error, location=node)
        return ""


def write_inline(writer, node):
    writer.body.append(_as_mathml(node, as_block=False))
    raise nodes.SkipNode


def write_block(writer, node):
    writer.body.append(f'<div class="math">{_as_mathml(node, as_block=True)}</div>\n')
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (write_inline, None), (write_block, None))
    return {"parallel_read_safe": True}
