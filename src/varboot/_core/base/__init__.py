"""What all layers use: checks of arguments, warnings, labels of axes, and threads."""

from varboot._core.base.attributes import Absent, Frozen, cached_property, read_only
from varboot._core.base.caution import (
    DataWarning,
    IncompleteWarning,
    MethodWarning,
    ModelWarning,
    is_quiet,
    once,
    quiet,
    warn,
)
from varboot._core.base.layout import Axis, Layout, Timeline
from varboot._core.base.registry import Registry
from varboot._core.base.storable import Options, State, Storable, snapshot, stored_array, with_seed
from varboot._core.base.threads import SERIAL, Progress, Workers, nested, slices
from varboot._core.base.types import Array, Integers, Keys, Mask
from varboot._core.base.view import View
