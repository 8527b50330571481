"""For variance shares: the least true share from which each draw's error reaches the estimate."""

import numpy as np

from varboot._base.types import Array
from varboot._kernels.lengths import least_length
from varboot._kernels.twin.dynamics import responses


@np.errstate(all="ignore")
def least_lengths(
    coefs: Array, impact: Array, estimate: Array, spreads: Array, lengths: Array
) -> Array:
    """(draws, 2, H, K, S): the least g >= 0 for which |g v / |v| + v* - v| reaches |v|.

    v holds the (H, K, S) responses of the `estimate` up to a horizon, over the (H, K) `spreads` of
    the forecast errors, and v* a draw's. The second axis is for a shock, then for all the other
    shocks together; `lengths` has the |v| of both. Any columns of `impact` after the first S are
    a factor of Sigma, for shocks that do not split the whole variance.
    """
    horizon, _, s = estimate.shape
    values = responses(coefs, impact, horizon - 1, False)
    squares, products = (
        np.square(values).cumsum(axis=1),
        (values[..., :s] * estimate).cumsum(axis=1),
    )
    whole = (squares if impact.shape[2] == s else squares[..., s:]).sum(axis=3, keepdims=True)
    drawn = np.stack([squares[..., :s], whole - squares[..., :s]], axis=1) / whole[:, None]
    overlap = np.stack([products, products.sum(axis=3, keepdims=True) - products], axis=1)
    overlap /= (np.sqrt(whole) * spreads[..., None])[:, None]
    return least_length(lengths, drawn, overlap)
