import numpy as np

from workbench import Run

NAN = float("nan")


def test_repeats_and_refused_designs_are_not_stored(archive_of):
    archive = archive_of([[0.1], [0.2]], [1, 2])
    for run_id, status in [(1, "ok"), (None, "refused")]:
        archive.add(Run(run_id, np.array([0.2]), np.ones(1), np.zeros(0), np.zeros(0), status))
    assert archive.values.tolist() == [[1], [2]]


def test_the_nearest_runs_leave_out_failures(archive_of):
    archive = archive_of([[0.9], [0.5], [0.45], [0.1], [0.6]], [1, NAN, 1, 1, 1])
    assert archive.nearest(np.array([0.5]), 2).tolist() == [2, 4]


def test_failure_is_expected_beyond_halfway_to_a_failed_run(archive_of):
    archive = archive_of([[0.6], [0.8]], [1, NAN])
    assert archive.likely_to_fail(np.array([[0.69], [0.71], [1.0]])).tolist() == [False, True, True]
