"""The coarse model of an allocation, and the search for its Pareto front of cost and time.

Read `arrays` and `front` first, for the network and its plans. `construction` fills warehouses
greedily, and `bounds` holds the Lagrangian relaxations. `sampling` draws the periods that
`simulation` runs. `coarse` is what the loop sees of all this. `methods` names the searches of
`auto` and `paper`, which spend their budget through `rounds`.
"""
