"""A user's own classes and functions, which stored results name."""

import varboot as vb


class Labelled(vb.Process):
    def __init__(self, label):
        super().__init__([0.5], 2.0)
        self.label = label


def trace(coefs, sigma):
    return coefs[0].trace() * sigma[0, 0]
