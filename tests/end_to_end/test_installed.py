"""Built from a git URL and installed, the program does its main job with the checkout gone."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from attached import HERE, LONG
from program import ROOT


def shell(*command, **keys):
    result = subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                            text=True, **keys)
    assert result.returncode == 0, result.stdout
    return result.stdout


@pytest.fixture(scope="module")
def prefixes(tmp_path_factory):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    folder = tmp_path_factory.mktemp("installed")
    checkout = folder / "checkout"
    shell("git", "clone", "--quiet", ROOT.as_uri(), checkout)
    shell(checkout / "scripts" / "package")
    [package] = (checkout / "build").glob("canisle_*.deb")
    assert "libfmt" in shell("dpkg-deb", "--field", package, "Depends")
    shell("dpkg-deb", "--extract", package, folder / "package")
    shell("cmake", "--install", checkout / "build", "--prefix", folder / "prefix")
    shutil.rmtree(checkout)
    return {"package": folder / "package" / "usr", "cmake": folder / "prefix"}


@pytest.fixture(params=["package", "cmake"])
def prefix(request, prefixes):
    return prefixes[request.param]


def test_it_judges_a_master_through_the_preload_library(prefix, tmp_path):
    text = shell(prefix / "bin/canisle", "run",
                 prefix / "share/canisle/scenarios/master-checks/3-cable-break.json",
                 "--set", "outage=1500ms", "--set", "hold=100ms", "--set", f"start_within={LONG}",
                 "--preload", "can0",
                 "--", sys.executable, "-B", HERE / "small_master.py", "can0", "none", 5, 6, cwd=tmp_path)
    assert "PASS" in text


def test_the_python_client_drives_it(prefix, tmp_path):
    code = ("import sys, canisle_client\n"
            "with canisle_client.Simulator(sys.argv[1]) as rig:\n"
            "    rig.wait('2s')\n"
            "    print(rig.get('press.state'))")
    environment = {"PATH": f"{prefix}/bin:{os.defpath}", "PYTHONPATH": f"{prefix}/lib/python3/dist-packages"}
    assert "preop" in shell(sys.executable, "-B", "-c", code, prefix / "share/canisle/scenarios/rig.json",
                            cwd=tmp_path, env=environment)


def test_schema_manual_page_and_completion_are_there(prefix):
    schema = json.loads((prefix / "share/canisle/canisle.schema.json").read_text())
    assert schema["title"] == "canisle scenario"
    assert list((prefix / "share/man/man1").glob("canisle.1*"))
    script = 'source "$0"; COMP_WORDS=(canisle "$@"); COMP_CWORD=$#; _canisle canisle; echo "${COMPREPLY[@]}"'
    for words, expected in [(["ru"], "run"), (["run", "--jun"], "--junit"),
                            (["models", "TM2DRA8"], "TM2DRA8RT")]:
        assert shell("bash", "-c", script, prefix / "share/bash-completion/completions/canisle", *words,
                     env={"PATH": f"{prefix}/bin:{os.defpath}"}).strip() == expected
