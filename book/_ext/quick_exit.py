"""The session `book` runs this as each chapter's kernel starts. It is not an extension of Sphinx.

Python's last collection of garbage, over all that pandas and numba have loaded, would hold up the next chapter.
"""

import atexit
import gc

atexit.register(gc.freeze)
