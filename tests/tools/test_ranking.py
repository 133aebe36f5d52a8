import numpy as np

from beamloop.scenarios import load
from beamloop.scenarios.schema import PRESETS
from beamloop.tools.benchmarks import ranking
from support import SMALL


def test_a_policy_always_beats_another_only_if_it_wins_every_pair_of_runs():
    gbps = np.array([[[5, 5], [5, 5]], [[9, 9], [4, 8]], [[3, 3], [3, 5]], [[8, 8], [7, 7]]])
    assert ranking.ranking_rows(list("abcd"), gbps) == [
        ["`b`", "9 (1)", "6 (2)", "`c`"],
        ["`d`", "8 (2)", "7 (1)", "`a`, `c`"],
        ["`a`", "5 (3)", "5 (3)", ""],
        ["`c`", "3 (4)", "4 (4)", ""],
    ]


def test_each_row_and_column_is_another_scenario():
    assert set(PRESETS) < set(ranking.POLICIES)
    for table in ranking.POLICIES, ranking.ASSUMPTIONS:
        assert len({load(ranking.SCENARIO, each).model_dump_json() for each in table.values()}) == len(table)


def test_the_command_prints_its_table(monkeypatch, capsys):
    monkeypatch.setattr(ranking, "POLICIES", {"sticky": ranking.POLICIES["sticky"]})
    monkeypatch.setattr(ranking, "ASSUMPTIONS", {name: ranking.ASSUMPTIONS[name] for name in ("no scan loss", "rain")})
    ranking.main(
        [f"{key}={value}" for key, value in (SMALL | {"time.duration": 20, "users.per_location": 100}).items()],
        workers=1,
    )
    header, _, row = (line.strip("| ").split(" | ") for line in capsys.readouterr().out.splitlines())
    assert (header[1:3], row[0]) == (["no scan loss", "rain"], "`sticky`")
    assert int(row[1].split()[0].replace(",", "")) > int(row[2].split()[0].replace(",", "")) > 0
