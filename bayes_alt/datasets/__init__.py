"""Published accelerated life tests.

The measurements are as distributed with the R package ``survival`` 3.5-3.
"""

from importlib import resources as _resources

import pandas as _pd

from bayes_alt.data.life_data import LifeData

__all__ = ["glass_capacitors", "insulating_fluid", "motorettes"]


def motorettes() -> LifeData:
    """Load the class B insulation test of Nelson and Hahn (1972).

    Ten motorettes ran at each of 150, 170, 190 and 220 C, and 17 failed. The design temperature
    was 130 C.

    Returns
    -------
    LifeData
        Times in hours, with the stress ``temp_C``.

    Examples
    --------
    >>> import bayes_alt as alt
    >>> alt.datasets.motorettes()
    LifeData(40 units, 17 failed; other columns: temp_C)
    """
    return _load("motorettes")


def glass_capacitors() -> LifeData:
    """Load the glass capacitor test of Zelen (1959).

    Eight capacitors ran at each combination of 170 and 180 C with 200, 250, 300 and 350 V, until
    the fourth of them failed.

    Returns
    -------
    LifeData
        Times in hours, with the stresses ``temp_C`` and ``voltage_V``.
    """
    return _load("glass_capacitors")


def insulating_fluid() -> LifeData:
    """Load times to breakdown of an insulating fluid, measured by Nelson (1970).

    These are 41 of his 76 specimens: those at 26, 30, 34 and 38 kV. All of them broke down.

    Returns
    -------
    LifeData
        Times in minutes, with the stress ``voltage_kV``.
    """
    return _load("insulating_fluid")


def _load(name: str) -> LifeData:
    with (_resources.files(__name__) / f"{name}.csv").open() as file:
        return LifeData(_pd.read_csv(file))
