"""The styles of move, and a deck of them that is stacked in favour of those that work.

Which moves pay depends on the shop and on the temperature. Following Hustin, a style's merit is
how far its accepted moves change the cost, for the work that all its moves take.
"""

import math
from itertools import product

import numpy as np

from optimizer.compiled.arrays import record
from optimizer.compiled.inlining import no_refcount
from optimizer.jobshop.arrays import PLAIN, Ints, Records, Shop

# Whom an operation moves next to; or, for the last two, what moves instead.
OWN_MACHINE, OTHER_MACHINE, SAME_FAMILY, SAME_TOOL, WHOLE_JOB, IDLE_TIME = range(6)
# A move passes up to this many operations.
REACHES = (1, 3, 9, 40)

# A `critical` move takes an operation that delays a costly one. A run is several in a row.
STYLE = record(floats="change work", ints="kind reach is_critical is_run is_swap")

DECK_SIZE, RESTACK_EVERY = 1024, 4096
EVEN_SHARE, MEMORY = 0.1, 0.9


def styles_for(shop: Shop) -> Records:
    size = len(shop.operations)
    applies = {
        OWN_MACHINE: True,
        OTHER_MACHINE: len(shop.options) > size,
        SAME_FAMILY: len(set(shop.options.family.tolist()) - {PLAIN}) < size and shop.setups.any(),
        SAME_TOOL: len(shop.copies) > 0,
        WHOLE_JOB: shop.operations.job[-1] + 1 < size,
        IDLE_TIME: shop.terms.holds_pay,
    }
    both, styles = (False, True), []
    for kind in filter(applies.__getitem__, applies):
        reaches = REACHES[: {SAME_FAMILY: 2, SAME_TOOL: 1, IDLE_TIME: 1}.get(kind)]
        swaps = both if kind < SAME_TOOL else (False,)
        styles += [(0.0, 0.0, kind, *style) for style in product(reaches, both, both, swaps)]
    return np.array(styles, STYLE).view(np.recarray)


@no_refcount
def restack(styles: Records, deck: Ints) -> None:
    """Give each style cards by the root of its merit, and a few in any case."""
    total = 0.0
    for style in styles:
        total += math.sqrt(style.change / (1.0 + style.work))
    share, card = 0.0, 0
    for index in range(len(styles)):
        style, even = styles[index], 1.0 / len(styles)
        earned = math.sqrt(style.change / (1.0 + style.work)) / total if total > 0 else even
        share += EVEN_SHARE * even + (1 - EVEN_SHARE) * earned
        while card < len(deck) and card < share * len(deck):
            deck[card] = index
            card += 1
        style.change *= MEMORY
        style.work *= MEMORY
