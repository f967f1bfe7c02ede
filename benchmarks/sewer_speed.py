"""How long `pipefit sewer` takes over a simulated monitor's export with backwater and faults.

python benchmarks/sewer_speed.py [ROWS]
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from sewer_simulation import Monitor, Pipe, simulate


def processor_seconds(*arguments):
    before = os.times()
    subprocess.run([sys.executable, "-m", "pipefit", *map(str, arguments)], check=True, capture_output=True)
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


if __name__ == "__main__":
    rows = int(sys.argv[1]) if sys.argv[1:] else 500_000
    table = simulate(1, Pipe(silt=0.04), Monitor(rows, storms=rows // 2500, backwater=0.2, faults=True))
    with tempfile.TemporaryDirectory() as folder:
        export, out = Path(folder, "export.csv"), Path(folder, "out")
        table.round(dict.fromkeys(table.columns[1:], 3)).to_csv(export, index=False)
        for name, options in {"--json": ["--json"], "--out": ["--out", out]}.items():
            seconds = processor_seconds("sewer", export, "--fit-silt", *options)
            print(f"{rows:,} rows, --fit-silt {name}: {seconds:.1f} s of processor time")
        for name in ("results.json", "report.html"):
            print(f"{name}: {(out / name).stat().st_size / 1000:.0f} kB")
