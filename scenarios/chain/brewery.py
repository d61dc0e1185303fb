"""A synthetic day of a brewery's packaging lines and docks."""

import random
from itertools import permutations

from scenarios.scenario import Contents
from scenarios.tables import Row

BEERS = ("Lager", "Pils", "Ale", "Stout")
# Minutes a pallet on each line that can fill the pack, and cases on a pallet.
PACKS = {
    "can": ({"Can line": 4.0, "Flex line": 6.0}, 100),
    "bottle": ({"Bottle line": 4.5, "Flex line": 6.0}, 60),
}
OTHER_BEER, AFTER_STOUT, OTHER_PACK = 15, 30, 25  # minutes of changeover
ORDERS, DOCKS, FORKLIFTS = 44, 5, 4
LARGEST_RUN = 30  # pallets
FIRST_DUE, LAST_DUE, NOTICE = 210, 1290, 300


def brewery_chain(seed: int = 0, size: int = 1) -> Contents:
    """A brewery's lines and docks. `size` multiplies the period, with its orders and runs."""
    rng = random.Random(f"brewery chain {seed}")
    pallet = {f"{beer} {pack}": cases for beer in BEERS for pack, (_, cases) in PACKS.items()}
    orders = _orders(rng, pallet, size)
    stock = {product: rng.randint(2, 9) for product in pallet}
    operations, outputs = [], []
    for product, cases in pallet.items():
        wanted = sum(row["quantity"] for row in orders if row["product"] == product) // cases
        for number, pallets in enumerate(even_runs(wanted - stock[product], LARGEST_RUN), 1):
            job = f"{product} {number}"
            outputs.append({"job": job, "product": product, "quantity": pallets * cases})
            operations += [
                {
                    "job": job,
                    "step": 1,
                    "machine": line,
                    "duration": pace * pallets,
                    "family": product,
                }
                for line, pace in PACKS[product.split()[1]][0].items()
            ]
    return {
        "jobshop_operations": operations,
        "jobshop_setups": [_changeover(*pair) for pair in permutations(pallet, 2)],
        "outputs": outputs,
        "warehouse_orders": orders,
        "warehouse_docks": [{"dock": f"D{n}", "mode": "truck"} for n in range(1, DOCKS + 1)],
        "warehouse_stock": [{"product": p, "quantity": n * pallet[p]} for p, n in stock.items()],
        "warehouse_products": [{"product": p, "units_per_pallet": n} for p, n in pallet.items()],
        "settings": {
            "kind": "chain",
            "start": "2027-03-01 06:00",
            "mtbf_minutes": 400,
            "mttr_minutes": 20,
            "warehouse": {"forklifts": FORKLIFTS, "stock_pallet_minutes": 3},
        },
    }


def even_runs(amount: int, largest: int) -> list[int]:
    """The fewest runs of about one size that make `amount`."""
    count = -(-amount // largest)
    return [(amount + index) // count for index in range(count)]


def _orders(rng: random.Random, pallet: dict[str, int], size: int) -> list[Row]:
    """A truck takes one to three products, and is booked for a half hour."""
    products, count = list(pallet), ORDERS * size
    popularity = [1 / (2 + BEERS.index(product.split()[0])) for product in products]
    rows = []
    for index in range(count):
        due = FIRST_DUE + (LAST_DUE * size - FIRST_DUE) * (index + rng.random()) / count
        due = 30 * round(due / 30)
        chosen = dict.fromkeys(rng.choices(products, popularity, k=rng.choice((1, 2, 2, 3))))
        load = rng.randint(12, 20)
        rows += [
            {"order": f"SO-{index + 1:02d}", "mode": "truck", "product": product}
            | {"quantity": (load + place) // len(chosen) * pallet[product]}
            | {"release": max(0, due - NOTICE), "due": due}
            for place, product in enumerate(chosen)
        ]
    return rows


def _changeover(before: str, after: str) -> Row:
    (beer, pack), (next_beer, next_pack) = before.split(), after.split()
    rinse = 0 if beer == next_beer else AFTER_STOUT if beer == "Stout" else OTHER_BEER
    return {"from": before, "to": after, "duration": rinse + OTHER_PACK * (pack != next_pack)}
