"""The largest inputs that the package takes. Anything larger is refused at once, before it can exhaust the memory."""

#: Rows in a table.
MAX_ROWS = 10**7
#: Coefficients in a model, over both components.
MAX_COEFFICIENTS = 150_000
#: Coefficients in a fit without a penalty, which forms a matrix of all of them by all.
MAX_UNPENALISED = 1000
#: Rows times coefficients.
MAX_CELLS = 5 * 10**8
#: Levels of a factor.
MAX_LEVELS = 250
#: Predictions in one call: rows times the times asked for.
MAX_PREDICTIONS = 2 * 10**7
#: Bytes in a file, once it is unpacked.
MAX_BYTES = 2 * 10**9
