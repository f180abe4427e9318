"""Sphinx's settings. The site's root is the repository's, so a link that works on GitHub works in the site."""

import sys
from pathlib import Path

import submodgym

sys.path.insert(0, str(Path(__file__).parent))

project = "submodgym"
release = submodgym.__version__
extensions = [
    "cyclopts.ext.sphinx",
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_copybutton",
    # Ours, in this folder.
    "mathml",
    "navigation",
    "signatures",
]

root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "CONTRIBUTING.md", "examples/README.md", "docs/**.md", "docs/**.rst"]
exclude_patterns = [".*", "build"]

# Markdown, as GitHub reads it.
myst_enable_extensions = ["dollarmath"]
myst_dmath_allow_digits = False
myst_dmath_allow_space = False
myst_dmath_double_inline = True
myst_fence_as_directive = ["math"]
myst_heading_anchors = 6
highlight_language = "text"
smartquotes = False  # It would turn the two hyphens of a flag into a dash.

# The API reference.
default_role = "literal"
add_module_names = False
autodoc_default_options = {"member-order": "bysource"}
autodoc_type_aliases = {"Array": "Array"}
autosummary_generate = False
toc_object_entries_show_parents = "hide"
numpydoc_show_class_members = False

html_theme = "furo"
html_title = f"submodgym {release}"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_math_renderer = "mathml"
html_copy_source = False
html_show_copyright = False
html_theme_options = {"top_of_page_buttons": []}
copybutton_prompt_text = r">>> |\.\.\. ?|\$ "
copybutton_prompt_is_regexp = True
