"""What a run of replications leaves behind, as plain arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_alt._types import Bools, Floats, Ints


@dataclass(eq=False)
class Replications:
    """The results of consecutive replications.

    Attributes
    ----------
    limits
        (replication, quantity, interval, 4): the estimate, its standard error and both limits.
    cause
        (replication, quantity, interval): why there is no result, as a position in `causes`.
    causes
        The reasons. The first is empty, and marks a result that stands.
    suspect
        (replication, interval): whether NUTS failed its diagnostics, or a bootstrap lost refits.
    failures, loglik
        For each replication: the units that failed, and the log-likelihood's maximum.
    covariance_sum, covariance_count
        For each pair of parameters, over the replications that estimate both.
    """

    limits: Floats
    cause: Ints
    causes: list[str]
    suspect: Bools
    failures: Floats
    loglik: Floats
    covariance_sum: Floats
    covariance_count: Floats

    @classmethod
    def blank(cls, replications: int, quantities: int, intervals: int, size: int) -> "Replications":
        """Make room for the results of a model with `size` parameters."""
        shape = (replications, quantities, intervals)
        return cls(
            limits=np.full((*shape, 4), np.nan),
            cause=np.zeros(shape, dtype=np.intp),
            causes=[""],
            failures=np.zeros(replications),
            loglik=np.full(replications, np.nan),
            suspect=np.zeros((replications, intervals), dtype=bool),
            covariance_sum=np.zeros((size, size)),
            covariance_count=np.zeros((size, size)),
        )

    def __len__(self) -> int:
        return len(self.limits)

    def rule_out(self, where: Any, cause: str) -> None:
        """Mark results as missing. One that is missing already keeps its first cause."""
        if cause not in self.causes:
            self.causes.append(cause)
        known = self.cause[where]
        self.cause[where] = np.where(known == 0, self.causes.index(cause), known)
        self.limits[where] = np.nan

    def add_covariances(self, covariances: Floats) -> None:
        """Count some covariance matrices, whose unknown entries are NaN."""
        self.covariance_sum += np.nansum(covariances, axis=0)
        self.covariance_count += (~np.isnan(covariances)).sum(axis=0)

    @classmethod
    def join(cls, parts: Sequence["Replications"]) -> "Replications":
        """Set runs of replications end to end. Joining in stages gives the same bits."""
        causes = list(dict.fromkeys(cause for part in parts for cause in part.causes))
        codes = [np.array([causes.index(c) for c in part.causes])[part.cause] for part in parts]
        return cls(
            limits=np.concatenate([part.limits for part in parts]),
            cause=np.concatenate(codes),
            causes=causes,
            failures=np.concatenate([part.failures for part in parts]),
            loglik=np.concatenate([part.loglik for part in parts]),
            suspect=np.concatenate([part.suspect for part in parts]),
            covariance_sum=sum((p.covariance_sum for p in parts[1:]), parts[0].covariance_sum),
            covariance_count=sum(
                (p.covariance_count for p in parts[1:]), parts[0].covariance_count
            ),
        )
