import os
from pathlib import Path

import pytest

EDGES = "source,target\na,b\nb,a\nb,c\n"
VARIANTS = """graph.file = "net-1.csv"
first_passage = { start = "a", target = "c" }
variant = [{ label = "x" }, { label = "y" }]
"""
RUN = "run v.toml --route exact --no-plot"
ASK = "--start a --target c --route exact --json"


@pytest.fixture
def variants(hctrw):
    Path("net-1.csv").write_text(EDGES)
    Path("v.toml").write_text(VARIANTS)
    return hctrw


@pytest.mark.parametrize(
    "line",
    [
        f"{RUN} --save net.csv",
        f"{RUN} --save net.csv --overwrite",
        f"{RUN} --save link.csv --overwrite",
        "run v.toml --no-plot --checkpoint net.csv",
        "run v.toml --no-plot --checkpoint r.nc --save r.nc",
    ],
)
def test_no_output_is_an_input_or_another_output(line, variants):
    os.link("net-1.csv", "link-2.csv")
    code, out, err = variants(line)
    assert (code, out) == (2, "")
    assert "already uses" in err
    assert Path("net-1.csv").read_text() == EDGES
    assert len(os.listdir()) == 3


@pytest.mark.parametrize("suffix", ["csv", "nc"])
def test_a_numbered_name_replaces_only_a_result(suffix, variants):
    Path(f"r-2.{suffix}").write_text("time,value,error\r\n")
    assert "--overwrite" in variants(f"{RUN} --save r.{suffix}").err
    assert not Path(f"r-1.{suffix}").exists()
    assert variants(f"{RUN} --save r.{suffix} --overwrite").code == 0
    assert variants(f"{RUN} --save r.{suffix}").code == 0


def test_a_result_that_was_edited_is_kept(variants):
    variants(f"{RUN} --save r.csv")
    with open("r-1.csv", "a") as file:
        file.write("my own remark\n")
    assert "--overwrite" in variants(f"{RUN} --save r.csv").err


@pytest.mark.parametrize("how", ["", "--bins 1:9:3"])
def test_a_sampled_run_can_be_saved_again(how, variants):
    line = f"run v.toml --route sampled --walkers 50 --method step --no-plot --save r.csv {how}"
    assert [variants(line).code for _ in range(2)] == [0, 0]


@pytest.mark.long
def test_a_default_picture_replaces_only_its_own(hctrw):
    def drawn(name):
        Path(name).write_text(EDGES)
        return hctrw(f"first-passage {name} {ASK}").json["plot"]

    Path("n.T0.5-first-passage.png").write_text("a photograph")
    assert drawn("n.T0.5.csv") == drawn("n.T0.5.csv") == "n.T0.5-first-passage-2.png"
    assert drawn("n.T0.5.txt") == "n.T0.5-first-passage-3.png"
    assert Path("n.T0.5-first-passage.png").read_text() == "a photograph"
