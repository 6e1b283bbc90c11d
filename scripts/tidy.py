"""Runs clang-tidy on the sources under the given folders, skipping those that passed as they are now."""

import hashlib
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / "build"
PASSED = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "canisle-tidy"


@cache
def own_includes(path: Path) -> list[Path]:
    """The project's headers, which are all included in quotes and by their path from the root."""
    names = (line.split('"')[1] for line in path.read_text().splitlines() if line.startswith('#include "'))
    return [ROOT / name for name in names if (ROOT / name).exists()]


def fingerprint(source: Path, setup: bytes) -> str:
    files = [source]
    for path in files:
        files.extend(header for header in own_includes(path) if header not in files)
    return hashlib.sha256(setup + b"".join(path.read_bytes() for path in files)).hexdigest()


def passes(source: Path, setup: bytes) -> bool:
    stamp = PASSED / fingerprint(source, setup)
    if stamp.exists():
        return True
    # The compiler's warnings are g++'s business.
    command = ["clang-tidy", "--quiet", "-p", str(BUILD), "--extra-arg=-w", str(source)]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode != 0:
        print(result.stdout + result.stderr, flush=True)
        return False
    stamp.touch()
    return True


def main(folders: list[str]) -> int:
    PASSED.mkdir(parents=True, exist_ok=True)
    setup = subprocess.check_output(["clang-tidy", "--version"]) + (ROOT / ".clang-tidy").read_bytes()
    compiled = {Path(entry["file"]) for entry in json.loads((BUILD / "compile_commands.json").read_text())}
    sources = sorted(
        path for path in compiled
        if not path.is_relative_to(BUILD)
        and any(path.is_relative_to(ROOT / name) for name in folders or ["."])
    )
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = list(pool.map(lambda source: passes(source, setup), sources))
    print(f"clang-tidy: {sum(results)} of {len(results)} files are clean")
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
