"""A program written against a release keeps working, and its seeds keep their results."""

import json
from types import SimpleNamespace

import pytest
import released
from helpers import SAMPLES

import submodgym
from submodgym.envs.registry import APPLICATIONS

RECORD = json.loads((SAMPLES / "released-1.json").read_text())
# The record has only *args and **kwargs for these classes.
CONSTRUCTORS = json.loads((SAMPLES / "released-1-constructors.json").read_text())
# These defaults now depend on the environment. A test below holds them for the released ones.
AS_RELEASED = {
    "steps KEYWORD_ONLY None": "steps KEYWORD_ONLY 200000",
    "algorithm KEYWORD_ONLY 'auto'": "algorithm KEYWORD_ONLY 'maskable-ppo'",
}


CHANGED = {
    "seed KEYWORD_ONLY 0": "seed KEYWORD_ONLY None",
    "cost_rule KEYWORD_ONLY 'value'": "cost_rule KEYWORD_ONLY None",
    "stations KEYWORD_ONLY 30": "stations KEYWORD_ONLY None",
}


def test_every_name_member_and_argument_is_still_there():
    now = released.interface()
    now["train"] = [AS_RELEASED.get(argument, argument) for argument in now["train"]]
    for name, before in RECORD["interface"].items():
        assert name in now
        before = before and [argument if argument in now[name] else CHANGED.get(argument) for argument in before]
        kept = [argument for argument in now[name] or () if argument in (before or ())]
        assert kept == (before or []), name
        for added in set(now[name] or ()) - set(kept) if before is not None else ():
            assert " KEYWORD_ONLY " in added and not added.endswith(" required"), (name, added)


def test_the_problems_constructors_take_what_they_took():
    assert {name: released.arguments(getattr(submodgym, name).__init__)[1:] for name in CONSTRUCTORS} == CONSTRUCTORS


@pytest.mark.parametrize("name", APPLICATIONS)
def test_train_keeps_its_defaults_on_the_released_environments(name, tmp_path, monkeypatch):
    monkeypatch.setattr("submodgym.agents.training.loop.Trainer", lambda config, _: SimpleNamespace(run=lambda: config))
    config = submodgym.train(name, out=tmp_path / "m.safetensors")
    assert (config.steps, config.algorithm) == (200_000, "maskable-ppo")


def test_every_flag_is_still_there():
    now = released.flags()
    assert all(set(flags) <= set(now[command]) for command, flags in RECORD["flags"].items())


@pytest.mark.parametrize("name", RECORD["episodes"])
def test_a_seed_gives_the_same_episodes(name):
    now, before = released.episode(name), RECORD["episodes"][name]
    assert now["observations"] == before["observations"] and now["returns"] == pytest.approx(before["returns"])
