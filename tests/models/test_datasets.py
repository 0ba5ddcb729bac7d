import astropy.units as u
import numpy as np
import pytest
import twin

from astropy_binorbits import datasets
from astropy_binorbits.datasets._simulate import simulate


@pytest.mark.parametrize("name", ["visual_sb2", "visual", "sb1"])
def test_the_script_makes_the_bundled_files_and_labels_them(name, tmp_path):
    simulate(name).write(tmp_path / "again.ecsv")
    bundled = datasets.load(name)
    again = type(bundled).read(tmp_path / "again.ecsv")
    for kind, column in ("positions", "rho"), ("velocities", "rv"):
        if getattr(bundled, kind) is not None:
            assert np.all(
                getattr(bundled, kind)[column] == getattr(again, kind)[column]
            )
    assert bundled.name.startswith("Simulated")
    assert "are simulated" in bundled.notes[0]


def test_the_demo_scatters_about_its_orbit_as_its_errors_say():
    orbit, data = datasets.true_orbit(), datasets.load()
    elements = dict(zip(orbit.param_names, orbit.parameters, strict=True))
    rv1, rv2 = twin.velocities(data.velocities["time"].jyear, **elements)
    rv = np.where(data.velocities["component"] == 1, rv1, rv2) * u.km / u.s
    rho = twin.position(data.positions["time"].jyear, **elements)[1] * u.arcsec
    for table, name, model in (data.velocities, "rv", rv), (data.positions, "rho", rho):
        assert 0.7 < np.std((table[name] - model) / table[f"{name}_err"]) < 1.3


def test_an_unknown_name_lists_the_known():
    with pytest.raises(ValueError, match="visual_sb2, visual, sb1"):
        datasets.load("sirius")
