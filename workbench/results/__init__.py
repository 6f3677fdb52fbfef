"""What a study has found: the journal on disk, and the runs as the study judges them."""
