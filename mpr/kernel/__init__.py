"""The compiled kernel: likelihood, penalties and Newton steps, in the paper's symbols and equation numbers.

Begin with `solver`, which has the loop, and `state`, which describes every array. The loop reads the data through
`likelihood`, chooses each `step`, and keeps a `working` set of terms. `rows` makes each row's part of the likelihood
from one of the `families`, and `penalties` has the penalties. The rest is arithmetic, and `jit` compiles it all.

Compiled code allocates nothing. It fills arrays that it is given, and so has loops where NumPy would have none.
"""
