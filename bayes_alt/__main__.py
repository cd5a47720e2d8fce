"""``python -m bayes_alt`` is the ``bayes-alt`` command."""

import sys

from bayes_alt.cli.command import main

if __name__ == "__main__":
    sys.exit(main())
