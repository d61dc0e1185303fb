"""The coarse model and the methods for make-and-deliver orders.

Read `arrays` first, which defines the words option, gain and room. `grid` lists the options,
`construction` builds plans greedily, and `bounds` limits what any plan can earn. `sampling` draws
the days that `simulation` runs. `coarse` is what the loop sees of all this, and `methods` names the
searches of `auto` and `paper`.
"""
