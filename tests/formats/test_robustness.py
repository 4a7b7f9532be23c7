"""Every reader, on files as people save them, on damaged files, and past the limits."""

import bz2
import gzip
import lzma
import random
import re
import sys

import pytest
from conftest import ROOT, run_process
from samples import C2D, D4, SDD, VTREE

from optic_py import InputError, OpticError, count_models, encode, load

SAMPLES = {
    "f.py": "# é\nfrom optic_py import constraint\nf = constraint(a=2, b=1)(lambda a, b: a > b)\n",
    "formula.txt": "// é\nvar a\nvar b\nvar c\nx = a ^ (b | !c)\nencode = c $ x -> b & true\n",
    "dimacs.txt": 'c é\nc var 1 "a"\nc i 1 2 3 0\np cnf 4 3\n1 -2 0\n2 4\n3 0 -4 -1 0\n',
    "xor.txt": "c é\nc varname 1 p\np cnf 8 3\nx1 -2 3 4 5 6 7 8 0\nx 1 2 0\n3 4 0\n",
    "gap.txt": "% é\nA,B,,Y\n1,X,,1\n0,0,,X\n",
    "table.txt": "# é\nTitle\na,b:3\n0,5\nTRUE,*\n",
    "pla.txt": "# é\n.i 3\n.o 2\n.ilb a b c\n.type fdr\n1-0 1-\n011 01\n.e\n",
    "aiger.txt": "aag 4 2 0 2 2\n2\n4\n9\n6\n8 7 3\n6 2 5\ni0 p\no1 y\nc\né\n",
    "opb.txt": "* #variable= 4 #constraint= 2\n* é\n+2 x1 -3 ~x2\n+1 x3 >= 0 ;\n1 x1 +1 x3 = 1;\n",
    "bare opb.txt": "* é\n3 x1 +2 x2 <= 4 ;\n",
    "c2d.txt": "c é\n" + C2D,
    "d4.txt": "c é\n" + D4,
    "f.sdd": "c é\n" + SDD,
    "xcsp3.txt": (ROOT / "examples/schedule.xml").read_text().replace("Three", "é"),
    "mdd.txt": '<instance><variables><array id="x" size="[2]">0 1</array></variables><constraints>'
    "<mdd><list>x[]</list><transitions>(r,0,a)(r,1,b)(a,1,t)(b,0,t)</transitions></mdd>"
    "</constraints></instance>",
    "json.txt": '{"format": 1, "name": "é", "variables": ["a", "b"], "inputs": [1, 2],\n"clauses": '
    '[[1, -2]], "pc": 1, "cc": "inf", "optimal": true, "lower_bound": 1}',
}

SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "loose": lambda text: ("\n" + text.replace("\n", " \t\n\n").rstrip()).encode(),
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
    "xz": lambda text: lzma.compress(text.encode()),
    "tabs": lambda text: re.sub(r"(?<=\d) (?=[-\d])", "\t", text).encode(),
    "fence": lambda text: f"```text\n{text}\n```\n".encode(),
    "fence in prose": lambda text: f"Here it is:\n\n```\n{text}\n```\nGood luck, 2 you".encode(),
    "title": lambda text: f"My 2nd constraint\n-----\n{text}".encode(),
}


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("name", SAMPLES)
def test_a_file_as_people_save_it_gives_the_same_clauses(name, saved, write):
    write("f.vtree", SAVED[saved](VTREE))
    if name == "f.py" and saved in ("title", "fence in prose"):
        with pytest.raises(InputError, match=r"f\.py:\d: SyntaxError"):
            load(write(name, SAVED[saved](SAMPLES[name])))
        return
    clean = encode(write(name, SAMPLES[name]), method="dnnf")
    again = encode(write(name, SAVED[saved](SAMPLES[name])), method="dnnf")
    assert (again.clauses, again.variables) == (clean.clauses, clean.variables)


JUNK = [
    "",
    "0",
    "-1",
    "1",
    "7",
    "9" * 12,
    "9" * 5000,
    "²",
    "\0",
    "\n",
    '"',
    "(",
    ")",
    "[]",
    "*",
    "%1",
    "null",
]


def mutated(text, rng):
    tokens = re.findall(r"\w+|\s+|.", text)
    for _ in range(rng.randint(1, 3)):
        i, j = sorted(rng.randrange(len(tokens)) for _ in "ij")
        tokens = rng.choice(
            [
                [*tokens[:i], rng.choice(JUNK), *tokens[i + 1 :]],
                [*tokens[:i], rng.choice(JUNK), *tokens[i:]],
                [*tokens[:i], tokens[j], *tokens[i + 1 :]],
                tokens[: i + 1] + tokens[j:],
                tokens[:j] + tokens[i:],
                tokens[: j + 1],
            ]
        )
    data = "".join(tokens).encode()
    if rng.random() < 0.05:
        data = rng.choice([gzip, lzma]).compress(data)[: rng.randint(5, 200)]
    return data


@pytest.mark.filterwarnings("ignore")
def test_damaged_bytes_give_a_constraint_or_an_input_error(write):
    binary = b"aig 5 2 0 2 3\n11\n6\n\x01\x03\x04\x01\x01\x02i0 p\n"
    declared = b'<?xml version="1.0" encoding="koi8-r"?><!-- \xd3 -->' + SAMPLES["mdd.txt"].encode()
    text = SAMPLES["dimacs.txt"].encode()
    packed = [gzip.compress(binary), bz2.compress(text), lzma.compress(text, lzma.FORMAT_ALONE)]
    rng, outcomes = random.Random(0), set()
    for whole in [binary, binary, declared, text.decode().encode("utf-16"), *packed] * 100:
        data, place = bytearray(whole), rng.randrange(min(len(whole), 50))
        data[place : place + rng.choice([0, 1, 1, 99])] = rng.randbytes(1) * rng.choice([0, 1, 12])
        try:
            outcomes.add(count_models(write("f", bytes(data)), time_limit=5) >= 0)
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", [*SAMPLES, "f.vtree"])
def test_a_damaged_file_gives_a_constraint_or_an_optic_error(name, write):
    rng, outcomes = random.Random(name), set()
    for _ in range(250):
        write("f.vtree", VTREE)
        path = write(name, mutated(SAMPLES.get(name, VTREE), rng))
        try:
            loaded = load(write("f.sdd", SDD) if name == "f.vtree" else path)
            outcomes.add(count_models(loaded, time_limit=5) >= 0)
        except OpticError as error:
            assert "time limit" not in str(error)
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


PAST_A_LIMIT = {
    "a.cnf": "p cnf 1000000000000 1\n1 0",
    "b.cnf": "1 1000000000000 0",
    "a.nnf": "nnf 1 0 1000000000000\nL 1",
    "a.pla": ".i 1000000000000\n.o 1",
    "a.aag": "aag 1000000000000 1000000000000 0 0 0\n",
    "a.aig": "aig 1000000000000 1 0 0 999999999999\n",
    "a.opb": "+1 x1000000000000 >= 1 ;",
    "b.opb": "* #variable= 1000000000000 #constraint= 1\n+1 x1 >= 1 ;",
    "x.cnf": "x 1 1000000000000 0",
    "a.csv": "a:999999999\n1",
    "a.txt": "var a\nencode = " + "(" * 100_000 + "a" + ")" * 100_000,
    "a.py": "x = " + "(" * 100_000 + ")" * 100_000,
    "b.py": "x = " + "1+" * 100_000 + "1",
    "a.json": '{"a":' + "[" * 100_000,
    "a.xml": "<a>" * 100_000,
    "b.xml": '<instance><variables><array id="x" size="[99999][99999]"/></variables></instance>',
}


@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_past_a_limit(name, write):
    with pytest.raises(InputError, match=r"limit|nested|too large|[Rr]ecursion"):
        load(write(name, PAST_A_LIMIT[name]))


def test_the_limit_on_size_counts_decompressed_text(write, monkeypatch):
    monkeypatch.setattr("optic_py.limits.FILE_BYTES", 2**20)
    with pytest.raises(InputError, match="over the limit of 1 MiB"):
        load(write("f.gz", gzip.compress(b" " * 2**23)))


@pytest.mark.skipif(sys.platform != "linux", reason="needs resource limits")
def test_synth_on_a_wide_adder_points_to_encode_under_a_cap_on_memory():
    cap = "import resource; resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))"
    result = run_process("synth", ROOT / "examples/adder32.py", prelude=cap)
    assert (result.returncode, result.stderr.count("\n")) == (3, 1)
    assert "try `optic encode`" in result.stderr
