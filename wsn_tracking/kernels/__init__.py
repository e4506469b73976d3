"""The inner loops of the trackers: arithmetic on arrays, with no policy.

They are typed Python that Cython compiles when the package is built, and do not run otherwise.
A bank's filters lie along the last axis of its arrays, so every inner loop runs over all of them.
A covariance is packed: entry i, j with i <= j is row j (j + 1) / 2 + i.

A very short loop is far quicker if the compiler knows its length. So the busiest methods have a
call with the literal 7, the filters of a bank with one error model.
"""

from importlib.machinery import ExtensionFileLoader
from importlib.util import find_spec

from ..core.errors import InputError

if not isinstance(getattr(find_spec(f"{__name__}.ranging"), "loader", None), ExtensionFileLoader):
    raise InputError(
        "the kernels of wsn_tracking are not compiled for this Python; in the checkout, run "
        "`pip install -e .`, or use scripts/with-ros"
    )
