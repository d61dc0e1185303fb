"""Plans the stages of a chain, from catching to delivery, apart or together.

`simulation` chains the kinds' coarse simulators, and `coarse` is what the loop sees of them.
`stagewise` plans one stage after another, to the due dates that `needs` works back from the
customers. `auto` starts from that plan and improves the stages together. `bottleneck` tells which
stage limits a plan.
"""
