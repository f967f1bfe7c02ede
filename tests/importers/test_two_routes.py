"""A quantity that other columns give too."""

import pytest

PIPE = "diameter [mm],length [m],flow [L/s],head_loss [m]"


@pytest.mark.parametrize(
    ("headers", "agreeing", "differing", "used"),
    [
        ("volume [L],fill_time [s]", "201,10", "260,10", "flow"),
        ("gradient [m/km]", "4.02", "5.2", "head_loss"),
        ("velocity [m/s],travel_time [s]", "0.8,625", "0.5,769", "travel_time"),
    ],
)
def test_a_disagreement_is_told_with_the_option_that_settles_it(read, headers, agreeing, differing, used):
    assert not read(f"{PIPE},{headers}\n200,500,20,2,{agreeing}\n").notes
    text = f"{PIPE},{headers}\n200,500,20,2,{differing}\n"
    (note,) = read(text).notes
    assert f"1.3 times as much. To use those, add --column {used}=none." in note
    settled = read(text, column=[f"{used}=none"])
    assert not settled.has(used)
    assert not settled.notes
