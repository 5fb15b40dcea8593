"""Run benchmarks by name. A benchmark is a module of this folder that has a function `main`."""

import sys
from importlib import import_module
from pathlib import Path

# Found by reading, since importing them all would need every benchmark's libraries.
NAMES = sorted(path.stem for path in Path(__file__).parent.glob("*.py") if "\ndef main(" in path.read_text("utf-8"))

if __name__ == "__main__":
    wanted = sys.argv[1:] or ["speed"]
    if unknown := [name for name in wanted if name not in NAMES]:
        sys.exit(f"There is no benchmark named {unknown[0]!r}. Choose from: {', '.join(NAMES)}.")
    for name in wanted:
        import_module(f"benchmarks.{name}").main()
