"""`submodgym advise`."""

from pathlib import Path

from .flags import Options
from .terminal import say


def advise(
    name: str, /, *, history: Path | None = None, agent: str | None = None, seed: int = 0, options: Options
) -> None:
    """Say what to buy next, given what was bought and seen.

    Every option of the environment is a flag too: see submodgym list NAME.

    Parameters
    ----------
    name
        The environment.
    history
        A CSV file with a line per purchase: its label, and then what was seen.
    agent
        Without it, the family's agent with a proof.
    seed
        Of the agent's coins. Keep it the same through a campaign.
    """
    from ..agents import advice

    answer = advice.advise(name, history, agent, seed=seed, **options)
    say(*answer.notes)
    print(answer)
