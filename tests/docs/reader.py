"""Run the manual's code as a reader would."""

import warnings

import pandas as pd
import pytest


@pytest.fixture
def as_a_reader(tmp_path, monkeypatch):
    """Start in an empty folder, and leave no figure or setting behind."""
    import matplotlib.pyplot as plt

    monkeypatch.chdir(tmp_path)
    warnings.filterwarnings("ignore", "DataTree.ds is deprecated")  # Raised within ArviZ.
    # Without these two, a printed table would depend on the width of the terminal.
    width = ("display.max_columns", 20, "display.width", 100)
    with (
        plt.rc_context({"figure.max_open_warning": 0}),
        pd.option_context("display.float_format", None, *width),
    ):
        yield
    plt.close("all")
