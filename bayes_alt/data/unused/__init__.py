"""Judge the columns that have no role, by their values as well as by their headers.

Ignoring a column must not change which units failed, when, or how many there are. Strong evidence
gives the column its role or refuses the table. Weak evidence is a `Doubt`, which a fit warns of
unless the column is a stress of its model.
"""
