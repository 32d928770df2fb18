"""Holdings as brokers and funds export them.

`reader` has `read_holdings`, and matches holdings to series. It takes the fractions of the book
from `weights`, which asks `columns` and `rows` what each column and each row of the file means.
"""
