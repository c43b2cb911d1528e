"""The installed package as a whole, and the examples in its docs."""

import doctest
import importlib.metadata
import inspect
import re

import nbclient
import nbformat
import pytest
from support import PROJECT, command, python

import sumrate

PUBLIC = {name: getattr(sumrate, name) for name in [*sumrate.__all__, "eval"]}


def test_it_needs_and_loads_no_other_package():
    script = """
import sys
before = set(sys.modules)
import sumrate
table = sumrate.rates([[0.4, 0.1], [0.2, 0.3]])
repr(table), table._repr_html_(), float(table["sw"].sum)
print({name.partition(".")[0] for name in set(sys.modules) - before} - sys.stdlib_module_names)
"""
    assert python(script).stdout == "{'sumrate'}\n"
    assert not importlib.metadata.requires("sumrate")
    assert "-abi3-" in importlib.metadata.distribution("sumrate").read_text("WHEEL")


def test_the_command_is_installed_with_its_exit_statuses():
    assert command("--version").stdout == f"sumrate {sumrate.__version__}\n"
    lines = ["eval crossed H(A)", "check crossed H(A)==0", "eval crossed m=3 H(A)", "nothing"]
    assert [command(*line.split()).returncode for line in lines] == [0, 1, 2, 2]


def test_every_flag_of_the_command_is_a_keyword():
    for name in ("rates", "eval", "region", "check", "search", "prove", "solve"):
        flags = set(re.findall(r"^ +--([a-z-]+)", command(name, "--help").stdout, re.MULTILINE))
        assert "budget" in flags
        for flag in flags:
            keyword = flag.replace("-", "_")
            with pytest.raises(sumrate.Error, match=f"^{keyword}= must be"):
                PUBLIC[name]("crossed", **{keyword: object()})


@pytest.mark.parametrize("name", PUBLIC)
def test_all_that_is_public_has_a_docstring_whose_examples_hold(name):
    item = PUBLIC[name]
    members = [member for own, member in inspect.getmembers(item) if not own.startswith("_")]
    assert item.__doc__ and all(member.__doc__ for member in members if inspect.isfunction(member))
    runner = doctest.DocTestRunner()
    runner.run(doctest.DocTestParser().get_doctest(item.__doc__, {"sumrate": sumrate}, name, None, 0))
    assert runner.failures == 0


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_examples_of_a_page_run(page, folder):
    examples = re.findall(r"```python\n(.*?)```", (PROJECT / page).read_text(encoding="utf-8"), re.DOTALL)
    # The examples for clusters are run by test_executor.py, as far as one machine can.
    examples = [example for example in examples if "Cluster" not in example]
    ran = python("\n".join(examples))
    assert examples and ran.returncode == 0, ran.stderr


def test_the_notebook_goes_from_a_frame_to_a_proof_and_a_figure(folder):
    notebook = nbformat.read(PROJECT / "docs/examples/tour.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=300).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("<td" in data.get("text/html", "") and ">proved<" in data["text/html"] for data in shown)
    assert any(data.get("image/svg+xml", "").startswith("<svg") for data in shown)
    assert (folder / "gain.pdf").read_bytes().startswith(b"%PDF")
