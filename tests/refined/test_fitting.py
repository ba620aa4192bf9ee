import numpy as np
import yaml

from benchmarks.fitting import schedule as fit_schedule


def test_the_search_is_seeded_and_mends_a_spoilt_schedule():
    tree = yaml.safe_load(fit_schedule.schedule_path("gaussian").read_text())
    tree["passes"] = tree["passes"][:1]
    tree["passes"][0]["filter"]["removal"] *= 0.7
    score = fit_schedule.scorer("gaussian", ("coins",), 40, np.random.default_rng(0))
    first, second = (fit_schedule.search(tree, score, 40, np.random.default_rng(1)) for _ in range(2))
    assert first == second
    assert score(first) > score(tree) + 0.2
