import warnings

import pytest

from precoders.compiler.decorators import PlainKernelWarning


@pytest.fixture(autouse=True)
def kernels_must_compile():
    """The fallback would hide a kernel that our own compiler refuses."""
    warnings.simplefilter("error", PlainKernelWarning)
