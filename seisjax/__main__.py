"""`python -m seisjax` is the `seisjax` command."""

from seisjax.cli.main import main

if __name__ == "__main__":
    main()
