"""The coarse catching simulator, and the methods that search on it.

Read `records` first. `arrays` fills those records from a scenario, `rotas` converts between plans
and solutions, and `simulation` scores a solution. `coarse` offers all that to the loop, and
`methods` lists the searches: `auto`, and those of the `paper`.
"""
