"""`python -m kawah.service.cli`: the command line, run by a chosen interpreter."""

from kawah.service.cli.main import main

if __name__ == "__main__":
    main()
