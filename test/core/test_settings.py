import pytest
from hypothesis import given
from hypothesis import strategies as st

from wsn_tracking import InputError, Network
from wsn_tracking.core.settings import parameters_of
from wsn_tracking.core.site import SiteSettings
from wsn_tracking.launch import EXECUTABLES
from wsn_tracking.launch.settings import groups_of


def test_text_becomes_typed_values():
    site = SiteSettings.read({"noise_std": "auto", "max_speed": "2", "area": "[0, 0, 4, 5e0]"})
    assert (site.noise_std, site.max_speed, site.area) == (None, 2.0, (0, 0, 4, 5))


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"noise_sdt": 1}, "did you mean 'noise_std'"),
        ({"period": "-1"}, "period must be at least"),
        ({"period": "0,1"}, "a point for decimals"),
        ({"period": "nan"}, "a number"),
        ({"area": "0,0,1"}, "needs 4 numbers"),
        ({"detection_min": 5, "detection_max": 4}, "must not be above"),
    ],
)
def test_a_bad_value_names_its_cause(values, words):
    with pytest.raises(InputError, match=words):
        SiteSettings.read(values)


@pytest.mark.parametrize("executable", EXECUTABLES)
def test_defaults_survive_being_spelled_out_and_names_do_not_clash(executable):
    groups = groups_of(executable)
    names = [name for group in groups for name in parameters_of(group)]
    assert len(set(names)) == len(names)
    assert all(group.read(group().plain()) == group() for group in groups)


@pytest.mark.slow
@given(
    st.sampled_from(list(parameters_of(SiteSettings))),
    st.text() | st.floats() | st.lists(st.floats()),
)
def test_any_value_is_either_read_or_refused(name, value):
    try:
        site = SiteSettings.read({name: value})
    except InputError as error:
        assert name in str(error)
    else:
        assert SiteSettings.read(site.plain()) == site


def test_a_network_refuses_a_repeated_id():
    with pytest.raises(InputError, match="'a' is used twice"):
        Network("aba", [[0, 0], [1, 0], [2, 0]])
