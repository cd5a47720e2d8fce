"""The ``bayes-alt`` command. docs/command-line.md describes it."""
