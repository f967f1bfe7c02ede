"""Write datasets/simulated-survey.xlsx: 36 simulated mains, with their true k on a second sheet."""

from datetime import date
from pathlib import Path

import numpy as np
from openpyxl import Workbook
from openpyxl.styles import Font
from survey_simulation import head_loss

# Group, material, how many, k when new [mm], growth of k [mm/year], ages.
DISTRICTS = [
    ("Old town", "cast iron", 14, 0.5, 0.23, (25, 75)),
    ("Hill zone", "steel", 14, 0.4, 0.04, (15, 60)),
    ("New estate", "PE", 8, 0.01, 0.0, (5, 20)),
]
HEADER = ["section", "group", "material", "diameter [mm]", "length [m]", "year_laid", "date"]
HEADER += ["temperature [C]", "flow [L/s]", "head_loss [m]"]


def main():
    random = np.random.default_rng(8)
    book = Workbook()
    readings, truth = book.active, book.create_sheet("True values")
    readings.title = "Readings"
    readings.append(["SIMULATED survey: no real mains were measured"])
    readings.append([])
    readings.append(HEADER)
    truth.append(["simulated main", "true k [mm]"])
    meter = 1 + 0.02 * random.standard_normal()
    for group, material, count, new, rate, ages in DISTRICTS:
        for number in range(1, count + 1):
            name = f"{group} {number}"
            bore, length = int(random.choice([150, 200, 250, 300, 400])), 10 * int(random.integers(30, 150))
            age = int(random.integers(*ages))
            day = date(2024, 5, 12 + number)
            roughness = new + rate * age * np.exp(0.15 * random.standard_normal())
            velocities = np.linspace(0.4, 1.0, 5) * random.uniform(0.85, 1.15)
            if name == "Hill zone 9":  # a test at too low a flow to show anything
                velocities, length = np.array([0.05, 0.07, 0.09]), 300
            flow = velocities * np.pi * (bore / 1000) ** 2 / 4
            true_bore = bore / 1000 * (1 + 0.01 * random.standard_normal())
            head = head_loss(
                flow, true_bore, length * (1 + 0.005 * random.standard_normal()), roughness / 1000
            )
            head += 0.04 * random.standard_normal() + 0.015 * random.standard_normal(len(flow))
            flow *= meter * (1 + 0.008 * random.standard_normal(len(flow)))
            if name == "Old town 5":  # a slip of the pen
                head[2] *= 2
            for q, h in zip(flow, head, strict=True):
                readings.append(
                    [
                        name,
                        group,
                        material,
                        bore,
                        length,
                        2024 - age,
                        day,
                        10,
                        round(1000 * q, 1),
                        round(h, 2),
                    ]
                )
            truth.append([name, round(roughness, 3)])
    for cell in (*readings[1], *readings[3], *truth[1]):
        cell.font = Font(bold=True)
        cell.parent.column_dimensions[cell.column_letter].width = 16
    book.save(Path(__file__).resolve().parents[1] / "datasets" / "simulated-survey.xlsx")


if __name__ == "__main__":
    main()
