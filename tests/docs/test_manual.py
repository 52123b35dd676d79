"""The manual's examples run, and its scripts and links exist. CONTRIBUTING.md has the rules."""

import re
import shutil
from unittest import mock

import pytest
import typer.main

from catacc import flows
from catacc.cli._app import app
from experiments.warehouses import assess_here, fit_here, forgetting_here, thin_here
from tests.docs.examples import LANGUAGES, ROOT, run_shell
from tests.docs.inputs import WAREHOUSES, write_inputs

PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text("utf-8")
    for path in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
}
SLOW_PAGES = ("years.md", "placing-sensors.md", "choosing-an-estimator.md", "providers.md")
BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
SCRIPT_COMMANDS = sorted(
    set(re.findall(r"python -m (?:studies|benchmarks)\.[^`\n]+", "".join(PAGES.values())))
)


def examples(page):
    return [block for block in BLOCK.finditer(PAGES[page]) if block[1] != "text"]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    write_inputs(folder := tmp_path_factory.mktemp("manual"))
    for name in WAREHOUSES[1:]:
        shutil.copytree(folder / WAREHOUSES[0], folder / name, symlinks=True)
    return folder


@pytest.fixture
def without_a_server(monkeypatch):
    """Flows run in this process, and a deployment is built but sent nowhere."""

    def locally(flow):
        return lambda *arguments, dask=None, **options: flow(*arguments, **options)

    monkeypatch.setattr(flows, "assess", locally(assess_here))
    monkeypatch.setattr(flows, "fit", locally(fit_here))
    monkeypatch.setattr("catacc.flows._launch._run_forget", forgetting_here)
    monkeypatch.setattr("catacc.flows.thin._launch", thin_here)
    with mock.patch("prefect.deployments.runner.RunnerDeployment.apply"):
        yield


@pytest.mark.filterwarnings("ignore::catacc.DataWarning")
@pytest.mark.usefixtures("without_a_server")
@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[pytest.mark.slow] * page.endswith(SLOW_PAGES))
        for page in filter(examples, PAGES)
    ],
)
def test_the_examples_of_a_page_run_in_order(page, inputs, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(inputs, tmp_path / "work", symlinks=True))
    names = {}
    for block in examples(page):
        print(f"{page}, line {len(PAGES[page][: block.start()].splitlines()) + 1}")
        LANGUAGES[block[1]](block[2], names)


@pytest.mark.parametrize("command", SCRIPT_COMMANDS)
def test_a_figures_script_takes_the_arguments_shown(command):
    run_shell(command, {})


def test_every_script_is_named_in_the_manual():
    scripts = [*ROOT.glob("studies/*.py"), *ROOT.glob("benchmarks/*.py")]
    named = {command.split()[2] for command in SCRIPT_COMMANDS}
    assert {f"{path.parent.name}.{path.stem}" for path in scripts} == named


def test_every_command_is_in_the_reference():
    listed = re.findall(r"^\| \[`(\w+)`\]", PAGES["docs/reference/commands.md"], re.MULTILINE)
    assert set(listed) == set(typer.main.get_command(app).commands)


def test_every_package_with_public_names_is_in_the_reference():
    folders = [*ROOT.glob("src/catacc/*/__init__.py"), *ROOT.glob("*/__init__.py")]
    public = {path.parent.name for path in folders if "__all__ =" in path.read_text("utf-8")}
    assert public <= {path.stem for path in ROOT.glob("docs/reference/api/*.md")}


@pytest.mark.parametrize("page", ["README.md", "CONTRIBUTING.md"])
def test_links_from_outside_the_site_lead_to_files(page):
    targets = re.findall(r"\]\(([^)#]+)", PAGES[page])
    assert targets
    assert [target for target in targets if not (ROOT / target).exists()] == []


def test_the_modules_that_contributors_are_sent_to_exist():
    paths = re.findall(r"`([\w/]+/\w+\.py)`", PAGES["CONTRIBUTING.md"])
    assert paths
    for path in paths:
        assert (ROOT / path).exists() or (ROOT / "src/catacc" / path).exists(), path
