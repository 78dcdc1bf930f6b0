"""One module a command, holding a function of the module's name.

Every module is imported for `--help`, so each imports what is slow inside its function.
"""
