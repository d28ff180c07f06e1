"""`python -m pha` is the `pha` command."""

from pha.cli.main import run

if __name__ == "__main__":
    run()
