"""`synth --certificate` and `check --certificate`, as users call them."""

import json
import random
import re
from math import inf
from pathlib import Path

import brute
import pytest
from conftest import ADDER, ROOT, diagram_of, dimacs

from benchmarks.families import by_name
from optic_py import InputError, check, constraint, synthesize
from optic_py.budget import Budget
from optic_py.certificates import file, search
from optic_py.certificates.checker.verify import verified_bound
from optic_py.cover.proof import Prover
from optic_py.errors import InternalError, OutOfTime
from optic_py.levels import Levels

SMALL = f"{Path(__file__).parent}/format_1/constraints.py"
LEVELS = [(pc, cc) for pc in (1, 2, 3, inf) for cc in (1, 2, 3, inf)]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "proof.json"


@pytest.mark.parametrize("pc, cc", LEVELS)
def test_the_certified_bound_is_the_minimum(pc, cc, path, write):
    rng = random.Random(f"{pc} {cc}")
    for sets in ["table", "table", "table", "bdd"]:
        n = rng.randint(1, 5)
        table = brute.random_table(rng, n)
        models = brute.table_models(table, n)
        function = write("f.cnf", dimacs(ruling_out(models, n), n))
        kept = some_implicates(rng, models, n) if rng.random() < 0.5 else None
        keep = kept and write("keep.cnf", dimacs(kept, n))
        found = synthesize(function, pc, cc, keep=keep or None, sets=sets, certificate=path)
        report = check(found, function, certificate=path, keep=keep or None)
        assert report.holds and report.minimum
        assert report.certified_bound == brute.minimum_size(models, n, pc, cc, kept or ())
        unconditional = check(found, function, certificate=path).certified_bound
        assert unconditional <= brute.minimum_size(models, n, pc, cc)


def ruling_out(models, n):
    return [[-x for x in a] for a in brute.assignments(brute.upto(n)) if a not in models]


def some_implicates(rng, models, n):
    """Primes, longer clauses, a tautology and repeats."""
    pool = [*brute.prime_implicates(models, n), *ruling_out(models, n)[:3], [n, -n]]
    return rng.choices(pool, k=rng.randint(1, 3))


def test_the_example_of_the_readme(optic, path, tmp_path):
    cnf = tmp_path / "adder.cnf"
    made = optic("synth", ADDER, "--pc", 2, "--certificate", path, "-o", cnf)
    assert made.status == 0 and "certifies the minimum of 303 clauses" in made.err
    arguments = "check", cnf, "--against", ADDER, "--certificate", path
    checked = optic(*arguments, "--pc", 2, "--format", "json")
    fields = json.loads(checked.out)
    assert (checked.status, fields["certified_bound"], fields["minimum"]) == (0, 303, True)
    weaker = optic(*arguments, "--pc", 3)
    assert weaker.status == 1 and "is not a required valuation at (3,inf)" in weaker.out
    assert "certified_bound" not in optic("check", cnf, "--pc", 2, "--format", "json").out


def test_the_example_of_the_manual_is_read_even_in_its_fence(write):
    (block,) = re.findall(
        r"```json\n.*?```", (ROOT / "docs/certificates.md").read_text(), re.DOTALL
    )
    assert check([[-1, 2], [-2, 3], [-3, 1]], certificate=write("c.md", block)).minimum


def test_minimum_needs_the_size_the_levels_and_no_auxiliary_variable(path):
    equal, cycle = f"{SMALL}:equal", [[-1, 2], [-2, 3], [-3, 1]]
    synthesize(equal, certificate=path)

    def verdict(clauses, **options):
        report = check(clauses, equal, certificate=path, **options)
        assert report.certified_bound == 3
        return report.holds, report.minimum

    assert verdict(cycle) == (True, True)
    assert verdict([*cycle, [1, -2]]) == (True, False)
    assert verdict([[-1, 2], [-2, 3], [-3, -1]]) == (False, False)
    assert verdict([[-7, 5], [-5, -9], [9, 7]], map={"x": [7, 5, -9]}) == (True, True)
    assert "auxiliary" in check([*cycle, [4]], equal, certificate=path).certificate
    assert check(cycle, certificate=path).minimum


def test_kept_clauses_count_only_if_the_user_names_them(path, write):
    equal, wasteful = f"{SMALL}:equal", [[-1, 2], [1, -2], [-2, 3], [2, -3]]
    found = synthesize(equal, keep=wasteful, certificate=path)
    plain = check(found, equal, certificate=path)
    assert (plain.holds, plain.certified_bound, plain.minimum) == (True, 0, False)
    assert "hold them it is 4" in plain.certificate
    named = check(found, equal, certificate=path, keep=wasteful)
    assert (named.certified_bound, named.minimum) == (4, True)
    fewer = check(found, equal, certificate=path, keep=wasteful[:1])
    assert not fewer.holds and "keeps clauses that" in fewer.certificate
    with pytest.raises(InputError, match="lacks some of the clauses"):
        check([[-1, 2], [-2, 3], [-3, 1]], equal, certificate=path, keep=wasteful)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"kept": wasteful * 2}))
    assert not check(found, equal, certificate=path, keep=wasteful).holds


def test_hidden_variables_are_no_part_of_the_constraint(path, write):
    source = write("hidden.cnf", dimacs([[1, 2], [-2, 3], [-2, 4]], 4, visible=[1, 3, 4]))
    found = synthesize(source, certificate=path)
    assert check(found, source, certificate=path).minimum and len(found.clauses) == 2
    itself = check(source, source, certificate=path)
    assert itself.certified_bound == 2 and not itself.minimum


@pytest.mark.parametrize("value, size", [(False, 1), (True, 0)])
def test_constants(value, size, path):
    constant = constraint(x=2)(lambda x: value)
    report = check(synthesize(constant, certificate=path), constant, certificate=path)
    assert (report.certified_bound, report.minimum) == (size, True)


@pytest.mark.parametrize("solver", ["greedy", "rc2", "highs"])
def test_other_solvers(solver, path):
    found = synthesize(f"{SMALL}:adder", 3, 3, solver=solver, certificate=path)
    assert check(found, f"{SMALL}:adder", certificate=path).certified_bound == 21
    assert found.lower_bound == 21 and found.optimal == (len(found.clauses) == 21)


def test_rows_that_cannot_be_listed_are_found_as_needed(path, monkeypatch):
    monkeypatch.setattr(search, "_MOST_LISTING", 0)
    monkeypatch.setattr(search.RowLog, "named", few_at_a_time(search.RowLog.named))
    found = synthesize(f"{SMALL}:adder", 2, solver="greedy", certificate=path)
    assert check(found, f"{SMALL}:adder", certificate=path).certified_bound == 27


def few_at_a_time(named):
    return lambda log, rows: named(
        log, rows.take(list(range(min(len(rows), 40))) or rows.sizes[:0])
    )


def test_the_same_bytes_every_time_and_packed(tmp_path):
    paths = [tmp_path / "a.json.gz", tmp_path / "b.json.gz"]
    for path in paths:
        found = synthesize(by_name("add_3_3"), 2, certificate=path)
    assert paths[0].read_bytes() == paths[1].read_bytes()
    assert check(found, by_name("add_3_3"), certificate=paths[0]).minimum


def test_when_time_runs_out_the_best_bound_is_certified(optic, path, tmp_path, monkeypatch):
    steps, advance = iter(range(3)), Prover.advance

    def briefly(prover, budget):
        if next(steps, None) is None:
            raise OutOfTime("time limit reached")
        return advance(prover, budget)

    monkeypatch.setattr(Prover, "advance", briefly)
    flags = "--pc", 3, "--cc", 3, "--certificate", path
    made = optic("synth", f"{SMALL}:adder", *flags, "-o", cnf := tmp_path / "adder.cnf")
    checked = optic("check", cnf, "--against", f"{SMALL}:adder", *flags, "--format", "json")
    bound = json.loads(checked.out)["certified_bound"]
    assert made.status == checked.status == 0 and 10 < bound < 21
    assert f"certifies a lower bound of {bound}, short of the 21 clauses found" in made.err


def test_ctrl_c_keeps_the_encoding_and_the_bound_so_far(optic, path, tmp_path, monkeypatch):
    def interrupted(_, budget):
        budget.interrupt()
        budget.check()

    monkeypatch.setattr(Prover, "advance", interrupted)
    flags = "--pc", 2, "--certificate", path
    made = optic("synth", f"{SMALL}:adder", *flags, "-o", cnf := tmp_path / "a.cnf")
    assert made.status == 130
    report = check(cnf, f"{SMALL}:adder", pc=2, certificate=path)
    assert report.holds and 10 < report.certified_bound < 27


def test_a_certificate_over_the_limit_is_not_written(path, monkeypatch):
    monkeypatch.setattr(file, "MOST_BYTES", 300)
    found = synthesize(f"{SMALL}:adder", certificate=path)
    report = check(found, f"{SMALL}:adder", certificate=path)
    assert found.optimal and report.holds and report.certified_bound == 0


def test_a_wrong_proof_is_withheld(path, monkeypatch):
    monkeypatch.setattr(search.Draft, "bound", 30)
    monkeypatch.setattr(search.Draft, "advance", lambda *_: False)
    with pytest.raises(InternalError, match="claims 30"):
        synthesize(f"{SMALL}:adder", certificate=path)
    assert not path.exists()


def test_bad_arguments_lose_nothing(optic, path, write):
    source = write("f.cnf", text := dimacs([[1, 2]]))
    for flags, cause in [
        (["--certificate", source], "would replace"),
        (["--certificate", path, "-o", path], "would replace"),
        (["--certificate", "-"], "file of its own"),
        (["--certificate", ""], "name of a file"),
        (["--certificate", path / "x"], "folder does not exist"),
        (["--certificate", path, "--keep", write("k.cnf", dimacs([[1, 3]]))], "3 is auxiliary"),
        (["--certificate", path, "--format", "wcnf"], "no certificate"),
    ]:
        result = optic("synth", source, *flags)
        assert result.status == 2 and cause in result.err
    assert Path(source).read_text() == text and not path.exists()
    newer = write("newer.json", '{"format": 2}')
    for flags, cause in [
        (["--certificate", path], "cannot read it"),
        (["--certificate", newer], "needs a newer optic"),
        (["--certificate", newer, "--strength", "pc"], "is for levels"),
        (["--keep", source], "only to a certificate"),
    ]:
        result = optic("check", source, *flags)
        assert result.status == 2 and cause in result.err
    broken = optic("check", source, "--certificate", write("cut.json", '{"format": 1, "ki'))
    assert broken.status == 1 and "cut.json:1: not valid JSON" in broken.out
    with pytest.raises(InputError, match="must be a path"):
        synthesize(source, certificate=True)


# The others take seconds each, and `benchmarks.certificates` checks them as it writes them.
QUICK_RECORDS = [
    path
    for path in sorted(ROOT.glob("results/records/*.certificate.json.gz"))
    if not path.name.startswith(("mult_5", "square_7"))
]


@pytest.mark.parametrize("path", QUICK_RECORDS, ids=lambda path: path.name)
def test_a_record_has_the_certificate_that_its_name_says(path):
    name, levels, size, *_ = path.name.split(".")
    function, wanted = diagram_of(by_name(name)), Levels.of(*levels.split("_"))
    assert verified_bound(file.read(str(path)), function, wanted, Budget()) == int(size)
