"""Holdings as brokers and funds export them.

`reader` has `read_holdings`, and matches holdings to series. It takes the fractions of the book
from `weights`, which goes through these steps:

1. `columns` tells what the name of each column allows it to be.
2. `sizes` chooses the columns that give each row's size, and says if the file leaves a doubt.
3. `rows` tells securities from cash, totals and notes.
4. `lots` makes sure that rows of one name may be added up.
"""
