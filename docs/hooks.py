"""MkDocs hooks that bring the README and the examples, which live outside this folder, into the site."""

import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parent.parent


def on_files(files, config):
    examples = [path for path in (ROOT / "examples").rglob("*.*") if "__pycache__" not in path.parts]
    for path in [ROOT / "README.md", ROOT / "LICENSE", ROOT / "CITATION.cff", *examples]:
        place = "index.md" if path == ROOT / "README.md" else path.relative_to(ROOT).as_posix()
        files.append(File.generated(config, place, abs_src_path=str(path)))
    return files


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri == "index.md":
        return markdown.replace("](docs/", "](")
    return re.sub(r"\]\(\.\./((?:\.\./)*examples/)", r"](\1", markdown)
