import csv
import re
from pathlib import Path

import numpy as np
import pytest

from beamloop.models.radio.antennas import bessel_gain_dbi, ground_gain_dbi, power_in_beam, satellite_gain_dbi

POINTS = list(csv.DictReader((Path(__file__).parent / "antenna_check_points.csv").read_text().splitlines()))


@pytest.mark.parametrize("point", POINTS, ids=lambda point: f"{point['parameters']} at {point['off_axis_deg']}")
def test_patterns_meet_the_check_points(point):
    given = {name: float(value) for name, value in re.findall(r"(\w+)=(\S+)", point["parameters"])}
    angle_deg, expected_dbi = np.array(float(point["off_axis_deg"])), float(point["gain_dbi"])
    if point["pattern"].startswith("S.1528"):
        gain_dbi = satellite_gain_dbi(angle_deg, given["Gm"], 2 * given["psi_b"], -given["LN"])
    else:
        gain_dbi = ground_gain_dbi(angle_deg, given["Gmax"], given["D"], given["f"] / 1000)
    if angle_deg > 0 and expected_dbi == given.get("Gmax"):  # the points hold the peak where S.465 has no main lobe
        assert ground_gain_dbi(np.array(15.0), given["Gmax"], given["D"], given["f"] / 1000) < gain_dbi < expected_dbi
    else:
        assert gain_dbi == pytest.approx(expected_dbi, abs=1e-3)


def test_the_main_lobe_is_3_db_down_at_the_textbook_beamwidth():
    beamwidth_deg = 70 * (0.299792 / 12) / 0.6
    assert ground_gain_dbi(np.array(beamwidth_deg / 2), 35.5, 0.6, 12) == pytest.approx(32.5, abs=0.1)


def test_the_bessel_pattern_is_the_airy_disc():
    """Half power at half the beamwidth, a null at x = 3.8317, and a first side lobe 17.57 dB down at x = 5.1356."""
    angles_deg = np.degrees(np.arcsin(np.array([0, 1.6163, 3.8317, 5.1356]) / 1.6163 * np.sin(np.radians(1))))
    peak, half, null, lobe = bessel_gain_dbi(angles_deg, 40, 2) - 40
    assert [peak, half, lobe] == pytest.approx([0, -3.01, -17.57], abs=0.01)
    assert null < -70
    assert bessel_gain_dbi(np.linspace(90, 180, 91), 40, 2).max() < -10


def test_a_lossless_aperture_puts_47_percent_of_its_power_in_its_beam():
    """Its gain is (k a)^2, and Rayleigh's encircled energy, 1 - J0(x)^2 - J1(x)^2, is 0.4745 at half power."""
    peak_dbi = 20 * np.log10(1.6163 / np.sin(np.radians(1)))
    assert power_in_beam(lambda angle_deg: bessel_gain_dbi(angle_deg, peak_dbi, 2), 2) == pytest.approx(
        0.4745, abs=1e-3
    )
