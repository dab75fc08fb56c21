"""Names for the array types. Frequency is the first axis everywhere."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

# NumPy's stubs lose the element type in most arithmetic, so these document it without binding it.
Real: TypeAlias = NDArray[Any]
Complex: TypeAlias = NDArray[Any]
Mask: TypeAlias = NDArray[Any]
Index: TypeAlias = NDArray[Any]
