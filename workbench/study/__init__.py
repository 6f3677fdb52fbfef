"""From a study file to a `Study`, and from there to the `Problem` that optimizers see."""
