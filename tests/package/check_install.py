"""Build the package, install it in a clean environment outside the checkout, and use it there.

Run it with `uv run tests/package/check_install.py`. It needs uv, and git for `--git`.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]


def uv(*arguments):
    subprocess.run([os.environ.get("UV", "uv"), "--quiet", *arguments], cwd=ROOT, check=True)


def build(folder):
    """Build the sdist, and the wheel from it. Each must hold the package and little else."""
    uv("build", "--out-dir", folder)
    (wheel,), (sdist,) = folder.glob("*.whl"), folder.glob("*.tar.gz")
    files = (path for path in (ROOT / "bayes_alt").rglob("*") if path.is_file())
    package = {p.relative_to(ROOT).as_posix() for p in files if "__pycache__" not in p.parts}
    with zipfile.ZipFile(wheel) as archive:
        names = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert names == package, names ^ package
    with tarfile.open(sdist) as archive:
        names = {name.partition("/")[2] for name in archive.getnames()}
    expected = package | {".gitignore", "PKG-INFO", "README.md", "pyproject.toml"}
    assert names == expected, names ^ expected
    return wheel


def use(environment, folder):
    programs = environment / ("Scripts" if os.name == "nt" else "bin")
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    options = {"cwd": folder, "env": variables, "check": True}
    script = shutil.copy(HERE / "try_installed.py", folder)
    subprocess.run([programs / "python", script], **options)

    line = "fit motorettes.xlsx --relation arrhenius temp_C use=130 unit=C --json"
    done = subprocess.run(
        [programs / "bayes-alt", *line.split()], stdout=subprocess.PIPE, **options
    )
    (b10,) = json.loads(done.stdout)["fits"]["mle"]["quantiles"]
    assert round(b10["estimate"]) == 22_797, b10


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--git", action="store_true", help="install the last commit by its git URL")
    from_git = parser.parse_args().git
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        source = f"git+{ROOT.as_uri()}" if from_git else build(folder / "dist")
        environment = folder / "environment"
        uv("venv", "--no-project", "--python", sys.executable, environment)
        uv("pip", "install", "--python", environment, source)
        use(environment, folder)
    print(f"The package installs from {'git' if from_git else 'its wheel'}, and works.")


if __name__ == "__main__":
    main()
