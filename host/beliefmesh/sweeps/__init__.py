"""Many simulations of one site: every combination of some options, with every seed.

grid.py lists the runs. workers.py and cluster.py do them, on this computer or on Dask. Each run
that ends is appended to a journal in the sweep's folder, so a sweep that was stopped can go on, and
results.csv and the plots are made from the rows so far. Nothing here names an option of `simulate`
other than the seed, so a new option can be varied, and a new figure becomes a column, as it is.
"""
