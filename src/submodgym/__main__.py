"""Run the command line as `python -m submodgym`."""

from .scripts.main import main

if __name__ == "__main__":
    raise SystemExit(main())
