"""A stand-in for your solver: it reads a deck and writes beam.out."""

import sys
from pathlib import Path

MODULUS = {"steel": 210e3, "aluminum": 70e3}  # MPa
DENSITY = {"steel": 7.85e-6, "aluminum": 2.7e-6}  # kg/mm^3

lines = Path(sys.argv[1]).read_text().splitlines()
deck = dict(line.split() for line in lines if line.strip() and not line.startswith("*"))
length, width, height, load = (float(deck[key]) for key in ("LENGTH", "WIDTH", "HEIGHT", "LOAD"))
inertia = width * height**3 / 12

Path("beam.out").write_text(
    f"MASS = {DENSITY[deck['MATERIAL']] * width * height * length:.6E}\n"
    f"PEAK STRESS     {load * length * height / 2 / inertia:.6E}\n"
    f"TIP DEFLECTION  {load * length**3 / (3 * MODULUS[deck['MATERIAL']] * inertia):.6E}\n"
)
print("Job finished")
