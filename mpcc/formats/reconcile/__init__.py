"""A CAD model as a source: `reader` → `matching` → `axes` → a `plan` of what it sets and adds.

Every doubt goes to an `Interview`, as a sheet's does. `editing/reconciling.py` has the arithmetic.
"""
