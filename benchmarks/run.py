"""Runs the named benchmarks, or all of them, each in its own process. They print Markdown tables."""

import subprocess
import sys
from pathlib import Path

scripts = {path.stem.removeprefix("bench_"): path for path in sorted(Path(__file__).parent.glob("bench_*.py"))}
if unknown := set(sys.argv[1:]) - set(scripts):
    sys.exit(f"Unknown benchmarks: {', '.join(sorted(unknown))}. There are: {', '.join(scripts)}")
failed = [name for name in sys.argv[1:] or scripts if subprocess.run([sys.executable, scripts[name]]).returncode]
sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
