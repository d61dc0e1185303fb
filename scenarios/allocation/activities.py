"""What an allocation's table `distributions` may describe."""

from scenarios.activities import Activity, breakdowns_of, named_in

# A lorry goes by the name of the warehouse that it leaves.
WAREHOUSES = named_in("warehouses.warehouse")
ACTIVITIES = (
    Activity("travel", WAREHOUSES, ("transit",)),
    Activity("demand", named_in("customers.customer"), ("ordered",), "subject", is_quantity=True),
    *breakdowns_of(WAREHOUSES, "transit"),
)
