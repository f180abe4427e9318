"""A Sphinx extension that adds the site's menu to the pages, so that they stay plain Markdown."""

import shutil

from sphinx.util.matching import patfilter

# Each part's folder and the order of its pages. A page that is not listed comes after those that are.
PARTS = {
    "Tutorials": ("tutorials", "benchmark campaign seeds sites screening"),
    "How-to guides": (
        "how-to",
        "plans constraints advice read-files readers compare benchmark own-agent training own-application clusters",
    ),
    "Explanation": (
        "explanation",
        "problems guarantees algorithms short-rules networks planning suites papers architecture",
    ),
    "Reference": (
        "reference",
        "terms environments agents bounds options files formats results scores training shortlist graph-observation "
        "leaderboard benchmarks api command-line",
    ),
}
PROJECT = ["examples/README", "CONTRIBUTING", "CHANGELOG"]

# The pages that have others under them, with the folders and the order of those.
CHILDREN = {
    "docs/reference/environments": [("reference/environments", ""), ("reference/tasks", "")],
    "docs/reference/leaderboard": [("reference/leaderboard", "")],
    "docs/reference/api": [("reference/api", "planning evaluation environments agents problems checks")],
}


def _pages_in(app, folder, order):
    found = sorted(patfilter(app.env.found_docs, f"docs/{folder}/*"))
    listed = [f"docs/{folder}/{name}" for name in order.split()]
    return [page for page in listed if page in found] + [page for page in found if page not in listed]


def _menu(pages, caption=None):
    options = [":hidden:", f":caption: {caption}"] if caption else [":hidden:"]
    lines = ["```{toctree}", *options, "", *(f"/{page}" for page in pages), "```"]
    return "\n\n" + "\n".join(lines) + "\n"


def add_menu(app, page, source):
    """Append the menu of the pages under this one to its source, as Sphinx reads it."""
    if page == app.config.root_doc:
        for caption, (folder, order) in PARTS.items():
            source[0] += _menu(_pages_in(app, folder, order), caption)
        source[0] += _menu(PROJECT, "The project")
    for folder, order in CHILDREN.get(page, []):
        source[0] += _menu(_pages_in(app, folder, order))


def pages_with_menus(app, *_):
    """These are read at every build, since a page may have come or gone."""
    return [app.config.root_doc, *CHILDREN]


def add_index(app, error):
    """The README is the front page."""
    if error is None:
        shutil.copy(app.outdir / f"{app.config.root_doc}.html", app.outdir / "index.html")


def setup(app):
    app.connect("source-read", add_menu)
    app.connect("env-get-outdated", pages_with_menus)
    app.connect("build-finished", add_index)
    return {"parallel_read_safe": True}
