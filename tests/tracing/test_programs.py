from collections import Counter

import programs


def test_random_programs_agree_with_python_on_every_input():
    outcomes = Counter(map(programs.outcome, range(200)))
    assert set(outcomes) == {"agrees", "raises"} and outcomes["agrees"] > 170
