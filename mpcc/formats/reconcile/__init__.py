"""A CAD model as a source: labels → matching → axes → the parts that it sets or adds.

Every doubt goes to an `Interview`, as a sheet's does. `editing/reconciling.py` has the arithmetic.
"""
