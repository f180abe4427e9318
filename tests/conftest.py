import os

import openpyxl
import pytest
from hypothesis import settings

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("RAY_worker_niceness", "0")  # Or its workers starve beside other tests.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command line in a scratch folder. Returns the exit code, the output and the errors."""
    from submodgym.scripts.main import main

    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        code = main([*line.split(), *map(str, more)])
        return code, *capsys.readouterr()

    return run


@pytest.fixture
def saved(tmp_path):
    """Write text, bytes, or a workbook from rows by sheet, and return the path."""

    def save(content, name="f.csv"):
        if isinstance(content, dict):
            book = openpyxl.Workbook()
            book.remove(book.active)
            for title, rows in content.items():
                page = book.create_sheet(title)
                page.sheet_state = "hidden" if title == "Hidden" else "visible"
                for row in rows:
                    page.append(row)
            book.active = len(content) - 1
            book.save(tmp_path / name)
        else:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save
