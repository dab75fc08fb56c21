import numpy as np
import pytest

from sixport.formats.errors import InputError
from sixport.simulators.engen import disc
from sixport.simulators.two_coupler import (
    STANDARDS,
    Imperfections,
    TwoCoupler,
    TwoCouplerCalibration,
    q_point_drift,
)

TABLE = {
    0: [-1, 1, 1j, -1j],
    0.01: [-1.0208 - 0.0204j, 0.9804 - 0.0196j, -0.0588 + 0.9408j, 0.0204 - 1.0196j],
    0.05: [-1.1176 - 0.1110j, 0.9095 - 0.0913j, -0.2735 + 0.7163j, 0.1093 - 1.0885j],
    0.1: [-1.2607 - 0.2517j, 0.8362 - 0.1694j, -0.5036 + 0.4500j, 0.2327 - 1.1488j],
}


def calibrated(instrument):
    return TwoCouplerCalibration.fit(STANDARDS, instrument.read(STANDARDS))


@pytest.mark.parametrize("size", TABLE)
def test_true_and_calibrated_q_points_match_the_published_table(size):
    assert q_point_drift([size])[0] == pytest.approx(TABLE[size], abs=7e-5)
    found = calibrated(TwoCoupler(Imperfections.of(size))).q_points[0]
    assert found == pytest.approx(TABLE[size], abs=7e-5)


def test_single_imperfections_add_up_to_all_of_them_at_first_order():
    moves = {
        kind: np.diff(q_point_drift([0, 1e-5], kind), axis=0) / 1e-5
        for kind in ("all", "match", "isolation", "meters")
    }
    assert moves["match"] + moves["isolation"] + moves["meters"] == pytest.approx(
        moves["all"], abs=1e-3
    )
    assert abs(moves["match"] - moves["isolation"]).max() > 1


@pytest.mark.parametrize("size", [0, 0.03, 0.1])
@pytest.mark.parametrize(("noise", "limit"), [(0, 1e-8), (1e-3, 5e-3)])
def test_it_measures_any_passive_device_over_a_band(size, noise, limit):
    instrument = TwoCoupler(Imperfections.of(size), np.linspace(1.8e9, 2.8e9, 11), noise)
    error = calibrated(instrument).measure(instrument.read(disc())) - disc()
    assert np.sqrt(np.mean(abs(error) ** 2)) < limit


def test_the_best_three_circles_leave_out_one_of_the_two_nearest_q_points():
    # The q-points lie at 191°, 349°, 138° and 281°. Without the first, the gaps are 149, 143, 68.
    assert calibrated(TwoCoupler(Imperfections.of(0.1))).best[0].tolist() == [1, 2, 3]


def test_five_standards_are_refused():
    with pytest.raises(InputError, match="six standards"):
        TwoCouplerCalibration.fit(STANDARDS[:5], TwoCoupler().read(STANDARDS[:5]))


def test_a_frequency_where_the_shorts_positions_give_no_new_circle_is_refused():
    instrument = TwoCoupler(frequency_hz=4.8e9, noise=1e-3)
    with pytest.raises(InputError, match="on a line"):
        calibrated(instrument).measure(instrument.read(disc()))
