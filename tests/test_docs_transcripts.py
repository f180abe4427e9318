"""The manual's transcripts show what a terminal would."""

import pytest
from build import pages
from helpers import ROOT
from transcripts import FENCE, replayed

PAGES = [page for page in pages() if FENCE in page.read_text()]


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_a_pages_transcripts_are_true(page):
    assert replayed(page.read_text()) == page.read_text(), f"run python docs/transcripts.py {page.relative_to(ROOT)}"


def test_a_transcript_makes_its_files_and_shows_a_refusal():
    commands = (
        "$ cat new.csv\nchannel,cost\nFax,1\n$ submodgym plan BudgetAllocation --graph reach.csv --costs new.csv\n"
    )
    page = replayed(f"{FENCE}{commands}stale\n```\n")
    assert page.startswith(f"{FENCE}{commands}submodgym: new.csv: 'Fax' is unknown")
    assert "stale" not in page


def test_a_cut_output_cannot_hide_a_refusal():
    with pytest.raises(AssertionError, match="hide a refusal"):
        replayed(f"{FENCE}$ submodgym plan BudgetAllocation --graph absent.csv\n...\n```\n")
