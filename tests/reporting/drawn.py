"""Read the numbers back out of a plot."""

import numpy as np
from matplotlib.collections import FillBetweenPolyCollection, PathCollection
from matplotlib.figure import Figure
from scipy import stats

BOLTZMANN = 8.617333262e-5


def blank():
    return Figure((7.5, 4.5), layout="constrained").add_subplot()


def points(ax):
    """Return the (x, y) of each set of markers with no line."""
    return [line.get_xydata().T for line in ax.lines if line.get_linestyle() == "None"]


def curves(ax):
    """Return the (x, y) of each line."""
    return [line.get_xydata().T for line in ax.lines if line.get_linestyle() != "None"]


def scatters(ax):
    return [np.asarray(c.get_offsets()) for c in ax.collections if isinstance(c, PathCollection)]


def band(ax, number=0, along=0):
    """Return the places along a band, and its two edges at each."""
    bands = [c for c in ax.collections if isinstance(c, FillBetweenPolyCollection)]
    corners = np.concatenate([path.vertices for path in bands[number].get_paths()])
    places = np.unique(corners[:, along])
    edges = [corners[corners[:, along] == place, 1 - along] for place in places]
    return places, np.array([e.min() for e in edges]), np.array([e.max() for e in edges])


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def motorette_life(params, celsius):
    """Return the Weibull and Arrhenius life at a temperature, from SciPy."""
    gap = 1 / (celsius + 273.15) - 1 / 403.15
    scale = params["scale"] * np.exp(params["activation_energy"] / BOLTZMANN * gap)
    return stats.weibull_min(params["shape"], scale=scale)


def kaplan_meier(time, event):
    """Return SciPy's estimate of the share failed."""
    return stats.ecdf(stats.CensoredData.right_censored(time, np.asarray(event) == 0)).cdf


def positions(time, event):
    """Return each failure time, with the middle of the jump there in SciPy's estimate."""
    ages = np.unique(np.asarray(time)[np.asarray(event) == 1])
    cdf = kaplan_meier(time, event)
    return np.array([ages, (cdf.evaluate(ages) + cdf.evaluate(np.nextafter(ages, -np.inf))) / 2])
