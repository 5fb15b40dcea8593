"""From arrays to a chosen model. Nothing here knows of data frames, formulas or names.

A `problem` holds the arrays and calls the kernel. `unpenalised` and `penalised` make single fits, `estimate` reads one,
and `criteria` compares them. There are three searches:

- `tuner` is the paper's. It explores a `search` space of lambdas, set by `span`, with the rough fits of `candidates`.
- `stepwise` moves among `terms`, with no penalty.
- `best_subset` starts that same descent from the tuner's models, and tries the moves that `screening` picks.
"""
