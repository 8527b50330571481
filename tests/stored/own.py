"""A user's own classes and functions, which stored results name."""

import threading
from dataclasses import dataclass

import varboot as vb


class Labelled(vb.Process):
    def __init__(self, label):
        super().__init__([0.5], 2.0)
        self.label = label


def trace(coefs, sigma):
    return coefs[0].trace() * sigma[0, 0]


class Locked(Labelled):
    def __init__(self, label):
        super().__init__(label)
        self.lock = threading.Lock()

    def __getstate__(self):
        return {name: value for name, value in vars(self).items() if name != "lock"}


class Relocked(Locked):
    def __setstate__(self, state):
        vars(self).update(state, lock=threading.Lock())


class Slotted(Labelled):
    __slots__ = ("label",)


@dataclass(frozen=True, slots=True)
class Skewed(vb.StudentT):
    skew: float = 0
