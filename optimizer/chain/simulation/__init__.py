"""The chained coarse simulator: each stage's own simulator, fed by the stage before it.

`catching`, `jobshop`, `warehouse` and `delivery` each hold the link to one kind's simulator, and
`kernels` runs those over many days. `flow` joins the last three into the model that the search
anneals. `chained` adds catching and the allocation, and scores whole plans.

Arrays are by day. Day 0 is always the nominal day, and the others are sampled days.
"""
