"""A finite-element program for plane trusses, in the manner of a legacy code.

    python truss.py DECK > LISTING

The deck has one card a line, in fields of ten columns. A line that starts with $ is a comment.

    NODE      number    x         y
    FIX       node
    BAR       number    node      node      area
    LOAD      node      force x   force y
    MATERIAL  modulus   density
"""

import sys


def analyze(nodes, fixed, bars, loads, modulus, density):
    """The weight, each bar's stress, and each node's displacement (x, y).

    `nodes` and `loads` map node numbers to pairs, and `bars` lists (node, node, area).
    """
    free = [(node, axis) for node in nodes if node not in fixed for axis in (0, 1)]
    row = {freedom: index for index, freedom in enumerate(free)}
    stiffness = [[0.0] * len(free) for _ in free]
    weight, strains = 0.0, []
    for first, second, area in bars:
        span = [nodes[second][axis] - nodes[first][axis] for axis in (0, 1)]
        length = (span[0] ** 2 + span[1] ** 2) ** 0.5
        weight += density * area * length
        # The bar's strain for a unit displacement of each of its free ends.
        strain = {
            row[node, axis]: sign * span[axis] / length**2
            for node, sign in ((first, -1), (second, 1))
            for axis in (0, 1)
            if node not in fixed
        }
        strains.append(strain)
        for i in strain:
            for j in strain:
                stiffness[i][j] += modulus * area * length * strain[i] * strain[j]
    moved = solve(stiffness, [loads.get(node, (0.0, 0.0))[axis] for node, axis in free])
    stresses = [modulus * sum(strain[i] * moved[i] for i in strain) for strain in strains]
    displacements = {
        node: (0.0, 0.0) if node in fixed else (moved[row[node, 0]], moved[row[node, 1]])
        for node in nodes
    }
    return weight, stresses, displacements


def solve(matrix, vector):
    """Gauss-Jordan elimination. A stable structure's matrix needs no pivoting."""
    rows = [[*row, value] for row, value in zip(matrix, vector, strict=True)]
    for i in range(len(rows)):
        if rows[i][i] <= 1e-12 * matrix[i][i]:
            raise ValueError("the structure is a mechanism")
        pivot = rows[i] = [value / rows[i][i] for value in rows[i]]
        for k, other in enumerate(rows):
            if k != i and other[i]:
                rows[k] = [a - other[i] * b for a, b in zip(other, pivot, strict=True)]
    return [row[-1] for row in rows]


def ten_bar(areas):
    """`analyze` for the structure of truss.dat.j2, without a deck."""
    nodes = {1: (720, 360), 2: (720, 0), 3: (360, 360), 4: (360, 0), 5: (0, 360), 6: (0, 0)}
    ends = [(5, 3), (3, 1), (6, 4), (4, 2), (3, 4), (1, 2), (5, 4), (6, 3), (3, 2), (4, 1)]
    bars = [(*pair, area) for pair, area in zip(ends, areas, strict=True)]
    return analyze(nodes, {5, 6}, bars, {2: (0, -100), 4: (0, -100)}, 1e4, 0.1)


def read_deck(lines):
    """The arguments of `analyze`."""
    nodes, fixed, bars, loads, material = {}, set(), [], {}, None
    for line in lines:
        card, *fields = (line[start : start + 10].strip() for start in range(0, 50, 10))
        if card == "NODE":
            nodes[int(fields[0])] = (float(fields[1]), float(fields[2]))
        elif card == "FIX":
            fixed.add(int(fields[0]))
        elif card == "BAR":
            bars.append((int(fields[1]), int(fields[2]), float(fields[3])))
        elif card == "LOAD":
            loads[int(fields[0])] = (float(fields[1]), float(fields[2]))
        elif card == "MATERIAL":
            material = (float(fields[0]), float(fields[1]))
        elif card and not card.startswith("$"):
            raise ValueError(f"unknown card {card}")
    if material is None:
        raise ValueError("no MATERIAL card")
    return nodes, fixed, bars, loads, *material


def print_listing(weight, stresses, displacements):
    print("  P L A N E   T R U S S   A N A L Y S I S\n")
    print(f"  TOTAL WEIGHT = {weight:17.10E}\n")
    print("  NODAL DISPLACEMENTS\n  NODE                X                Y")
    for node, (x, y) in displacements.items():
        print(f"{node:6d}{x:17.10E}{y:17.10E}")
    print("\n  ELEMENT STRESSES\n   BAR           STRESS")
    for number, stress in enumerate(stresses, 1):
        print(f"{number:6d}{stress:17.10E}")
    print("\n  NORMAL TERMINATION")


if __name__ == "__main__":
    try:
        with open(sys.argv[1]) as deck:  # noqa: PTH123 (importing pathlib outlasts the analysis)
            print_listing(*analyze(*read_deck(deck)))
    except (OSError, ValueError, LookupError, ZeroDivisionError) as error:
        # Like many a legacy code, it exits 0 whatever happened.
        print(f"  *** FATAL ERROR: {error}")
