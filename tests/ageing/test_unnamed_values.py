import pandas as pd

import pipefit


def test_a_k_that_falls_by_chance_has_no_end_of_service():
    table = pd.DataFrame({"age [years]": [5, 10, 20, 30, 40], "value": [1.05, 0.93, 1.08, 0.97, 0.95]})
    [fit] = pipefit.fit_ageing(table, law="linear", set="diameter=200mm").to_dict()["fits"]
    assert (fit["years_to_limit"]["value"], fit["years_to_limit"]["high"]) == (None, None)
    assert "no_trend" in [flag["code"] for flag in fit["flags"]]
