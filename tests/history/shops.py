from functools import cache

import pandas as pd

from scenarios.calendar import DAY, WEEK
from scenarios.history import read_history
from scenarios.history.generator import CLOCK, SyntheticShop, exported
from twinloop.history.shop.bookings import frame_of, known_at
from twinloop.history.shop.model import learn_shop

END = 12 * WEEK + 2.5 * DAY


@cache
def booked(split=True, rate=5, **truth):
    """A synthetic shop, and all its bookings in minutes."""
    shop = SyntheticShop(**truth)
    return shop, shop.bookings(shop.orders(15, lambda _: rate), split=split)


def export(until=END, **truth):
    return exported(booked(**truth)[1], until)


def learnt(rows, until=END, routes=None):
    """The model of bookings whose times are minutes after a Monday."""
    table = read_history(rows).bookings
    routes = None if routes is None else pd.DataFrame(routes).assign(part="", quantity=float("nan"))
    return learn_shop(known_at(table, frame_of(table), until), "bookings", 0.0, routes)


@cache
def model(**truth):
    return learnt(booked(**truth)[1])


def booking(job, machine, start, end, **more):
    return {"job": job, "machine": machine, "start": start, "end": end, **more}


def at(minutes):
    return CLOCK.write(minutes)
