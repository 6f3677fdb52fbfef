"""The conformance suite of a reader."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pytest

from workbench.contracts.simulator import Reader
from workbench.testing.suite import Suite


class ReaderSuite(Suite[Reader]):
    """Reads a sound file, and the files that a dying solver would leave in its place."""

    sample: str | bytes
    """The content of a sound file."""
    file_name = "result"
    expected: Mapping[str, Any]
    """Columns or values of that file, by name."""

    _kind = Reader

    @property
    def _content(self) -> bytes:
        return self.sample.encode() if isinstance(self.sample, str) else self.sample

    def _file(self, folder: Path, content: bytes) -> Path:
        path = folder / self.file_name
        path.write_bytes(content)
        return path

    def _values(self, reader: Reader, path: Path) -> dict[str, Any]:
        """Those of the expected names that can be read. Errors other than the contract's pass."""
        values = {}
        for name in self.expected:
            with contextlib.suppress(ValueError, KeyError):
                values[name] = np.asarray(reader.read(path)[name], dtype=float)
        return values

    def test_it_reads_the_sample_and_leaves_it_unchanged(self, tmp_path: Path) -> None:
        path = self._file(tmp_path, self._content)
        content = self._choice.build().read(path)
        assert self.expected
        for name, value in self.expected.items():
            np.testing.assert_allclose(np.ravel(content[name]), np.ravel(value), err_msg=name)
        assert path.read_bytes() == self._content

    def test_it_lists_its_names_and_has_no_others(self, tmp_path: Path) -> None:
        content = self._choice.build().read(self._file(tmp_path, self._content))
        assert len(content) > 0
        assert all(isinstance(name, str) for name in content)
        with pytest.raises(KeyError):
            content["no_such_name"]

    @pytest.mark.parametrize("content", [b"", b"Killed\n", bytes(range(256))], ids=len)
    def test_a_file_with_no_result_gives_no_number_not_even_an_earlier_one(
        self, tmp_path: Path, content: bytes
    ) -> None:
        reader = self._choice.build()
        assert self._values(reader, self._file(tmp_path, self._content))
        values = self._values(reader, self._file(tmp_path, content))
        assert not any(np.isfinite(numbers).any() for numbers in values.values())

    def test_a_file_cut_short_is_read_or_refused_with_a_value_error(self, tmp_path: Path) -> None:
        reader, content = self._choice.build(), self._content
        for end in range(1, len(content), 1 + len(content) // 100):
            for name, numbers in self._values(reader, self._file(tmp_path, content[:end])).items():
                assert numbers.size <= np.size(self.expected[name]), f"cut after {end} bytes"
