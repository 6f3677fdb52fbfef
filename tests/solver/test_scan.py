import subprocess
import sys
import textwrap

import pytest

from workbench.solver import read_lines, scan, search


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_matches_and_lines_do_not_depend_on_where_blocks_end(tmp_path, monkeypatch, encoding):
    monkeypatch.setattr(scan, "_BLOCK", 37)
    monkeypatch.setattr(scan, "_LONGEST_MATCH", 30)
    text = "".join(f"stép {i}\n{'x' * (i % 9)}\n  {i * i}\n" for i in range(300))
    (path := tmp_path / "log").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    hits = list(search(path, r"^stép \d+\n.*\n +(\d+)$"))
    assert [int(hit.match[1]) for hit in hits] == [i * i for i in range(300)]
    assert list(hits[0].following()) == ["", *text.splitlines()[3:]]
    assert list(read_lines(path)) == text.splitlines()


@pytest.mark.parametrize("end", ["\r", "\r\n"])
def test_a_line_longer_than_a_block_stays_whole(tmp_path, monkeypatch, end):
    monkeypatch.setattr(scan, "_BLOCK", 7)
    monkeypatch.setattr(scan, "_LONGEST_MATCH", 4)
    lines = [f"{'µ1' * count}." for count in range(40)]
    (path := tmp_path / "log").write_bytes(end.join(lines).encode())
    assert list(read_lines(path)) == lines
    assert list(next(search(path, r"^\.\nµ")).following()) == ["1.", *lines[2:]]


def test_a_solver_can_print_a_gigabyte_and_memory_stays_under_200_mb(tmp_path):
    script = """
        import pathlib, re, workbench
        noise = "yes '  iteration done, residual 1.234567E-05, all is well' | head -c 1073741824"
        options = {
            "steps": [{"run": f"echo MASS = 1; {noise}; echo; echo MASS = 2", "shell": True}],
            "outputs": {"mass": {"regex": "MASS = (.*)"}},
        }
        context = workbench.SimulatorContext(pathlib.Path.cwd(), {})
        simulator = workbench.Choice.resolve(workbench.Simulator, options).build(context=context)
        print(simulator.evaluate({}, pathlib.Path.cwd())["mass"])
        print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
    """
    if sys.platform != "linux":
        pytest.skip("peak memory is read from /proc")
    command = [sys.executable, "-c", textwrap.dedent(script)]
    try:
        mass, kilobytes = subprocess.check_output(command, cwd=tmp_path, text=True).split()
    finally:
        (tmp_path / "step1.log").unlink(missing_ok=True)
    assert float(mass) == 2
    assert int(kilobytes) < 200_000
