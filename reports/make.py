"""Make the gallery again: python reports/make.py"""

import shutil
import tempfile
from pathlib import Path

from pipefit.jobs.demo import examples

GALLERY = Path(__file__).resolve().parent

for example in examples():
    with tempfile.TemporaryDirectory() as folder:
        printed = example.name == "kwidzyn"
        example.run().save(folder, title=example.title, pdf=printed)
        for report in Path(folder).glob("report.*"):
            shutil.copyfile(report, GALLERY / f"{example.name}{report.suffix}")
