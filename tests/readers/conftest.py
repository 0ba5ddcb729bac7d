import warnings

import numpy as np
import pytest

from astropy_binorbits import Observations, OrbitWarning


@pytest.fixture(scope="session")
def read_noting():
    """Read a file; return the observations and the text of all warnings."""

    def read(path, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", OrbitWarning)
            observations = Observations.read(path, **options)
        return observations, "\n".join(str(warning.message) for warning in caught)

    return read


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file, and return its path."""

    def write(content, name="star.txt"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture(scope="session")
def assert_same():
    """Compare the measures of two Observations, but for some columns."""

    def compare(first, second, *, rtol=1e-12, days=1e-8, skip=("source",)):
        for kind in "positions", "velocities":
            ours, theirs = getattr(first, kind), getattr(second, kind)
            assert (ours is None) == (theirs is None)
            if ours is None:
                continue
            assert len(ours) == len(theirs)
            times = ours["time"], theirs["time"]
            apart = (times[0].jd1 - times[1].jd1) + (times[0].jd2 - times[1].jd2)
            assert np.abs(apart).max() < days
            for name in set(ours.colnames) - {"time", *skip}:
                a, b = ours[name], theirs[name]
                if hasattr(a, "unmasked"):
                    a, b = (np.asarray(x.filled(np.nan * x.unit)) for x in (a, b))
                if a.dtype.kind == "f":
                    np.testing.assert_allclose(a, b, rtol, rtol / 1e3, err_msg=name)
                else:
                    assert a.tolist() == b.tolist(), name

    return compare
