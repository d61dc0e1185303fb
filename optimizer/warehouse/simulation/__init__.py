"""The three coarse simulators of a warehouse: lift by lift, order by order, and vectorized."""
