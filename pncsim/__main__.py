"""`python -m pncsim` is the `pncsim` command."""

from pncsim.cli.main import main

if __name__ == "__main__":
    main()
