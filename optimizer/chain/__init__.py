"""The chained coarse simulators, and the methods that plan the stages apart or together."""
