"""Look in the values of a table for signs that it was misread.

Strong evidence gives a column its role or refuses the table. Weak evidence is a `Doubt`: the plain
reading stands, and a fit warns unless its model uses the column. A header can lower the evidence
that is needed, but the values must bear it out.
"""
