"""From arrays to a chosen model. Nothing here knows of data frames, formulas or names.

A `problem` holds the arrays and calls the kernel. `unpenalised` and `penalised` make single fits, `estimate` reads one,
and `criteria` compares them. There are four searches:

- `tuner` is the paper's. It explores a `search` space of lambdas, set by `span`, with the rough fits of `candidates`.
- `steady` is for prediction. It steps down a ladder of lambdas, and adds a prior's cost to the criterion.
- `stepwise` moves among `terms`, with no penalty.
- `best_subset` starts that same descent from the tuner's models, and tries the moves that `screening` picks.

"Kept" mostly means not dropped by a fit. But `Problem.kept` is the user's option `keep`: what is never penalised.
"""
