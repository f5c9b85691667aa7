"""The wheel, in a clean environment outside the checkout."""

import re
import subprocess
import sys
import zipfile

import httpx

from support.folders import ROOT


def uv(*arguments):
    subprocess.run([sys.executable, "-m", "uv", "--quiet", *map(str, arguments)], check=True, timeout=600)


def test_the_demo_runs_from_a_wheel_and_serves_the_query_that_it_prints(db, environment, tmp_path):
    # By way of the source distribution, so that nothing comes from the checkout's own build.
    uv("build", "--python", sys.executable, "--out-dir", tmp_path, ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    assert not [
        name for name in zipfile.ZipFile(wheel).namelist() if "node_modules" in name or name.startswith("tests")
    ]
    uv("venv", "--python", sys.executable, tmp_path / "clean")
    uv("pip", "install", "--python", tmp_path / "clean", "--constraint", ROOT / "requirements.lock", wheel)
    command = [tmp_path / "clean" / ("Scripts" if sys.platform == "win32" else "bin") / "cutset", "demo", "--port", "0"]
    clean = {name: value for name, value in environment.items() if name != "PYTHONPATH"}
    with subprocess.Popen(command, env=clean, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as demo:
        try:
            printed = ""
            while "GraphQL is at" not in printed and (line := demo.stdout.readline()):
                printed += line
            for text in ("generated", "synthetic", "Trips: 480", "Reinforce roads", "customer-hours without water"):
                assert text in printed
            query, address = re.search("Try: (.*)", printed)[1], re.search(r"(http://\S+)/graphql", printed)[1]
            with httpx.Client(base_url=address, timeout=60, trust_env=False) as client:
                answer = client.post("/graphql", json={"query": query}).json()
                assert answer["data"]["shutoff"]["valvesToClose"][0]["id"] in printed
                assert "static/app.js" in client.get("/").text
                assert client.get("/static/app.js").is_success
        finally:
            demo.terminate()
    assert demo.returncode == 0
