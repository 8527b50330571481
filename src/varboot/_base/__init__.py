"""What all layers use: checks of arguments, warnings, labels of axes, and threads."""

from varboot._base.attributes import Absent, Frozen, cached_property, kept_property, record
from varboot._base.caution import (
    DataWarning,
    IncompleteWarning,
    MethodWarning,
    ModelWarning,
    is_quiet,
    once,
    quiet,
    warn,
)
from varboot._base.layout import Axis, Layout, Timeline
from varboot._base.threads import SERIAL, Progress, Workers, nested, slices
from varboot._base.types import Array, Integers, Keys, Mask
from varboot._base.view import View
from varboot._stored import Storable
