"""The paper's Algorithm 1 (`User`) and Algorithm 2 (`BaseStation`), and their messages.

A ``user`` is a row of the pair table, and a ``column`` is the DL user that it bids for.

``serial`` counts a user's bids, and an answer repeats it. That is our addition to the paper: it
lets either side tell a duplicated or overtaken message from a current one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fd_baselines.pairing.auction import bid
from fd_baselines.pairing.greedy import complete_greedily
from fd_gym.arrays import Floats, Ints

Powers = Callable[[Ints], tuple[Floats, Floats]]
"""From a pairing to the UL and DL power of each channel, in dBm."""


class Bid(NamedTuple):
    """UL ``user`` offers ``price`` for ``column``: Eq. (15)."""

    user: int
    serial: int
    column: int
    price: float


class M1(NamedTuple):
    """The bid was accepted."""

    user: int
    serial: int
    column: int


class M2(NamedTuple):
    """The bid was too low, or has been outbid since. ``column`` now costs ``price``."""

    user: int
    serial: int
    column: int
    price: float
    outbid: bool


class M3(NamedTuple):
    """The assignment is complete."""

    user: int


class M4(NamedTuple):
    """A UL or DL user's partner, and the power on its link."""

    user: int
    partner: int
    power_dbm: float
    downlink: bool


class Prices(NamedTuple):
    """A broadcast to all UL users of the prices that rose in the last round, by column."""

    risen: dict[int, float]


Message = Bid | M1 | M2 | M3 | M4


class User:
    """Algorithm 1: a UL user, who knows its row of benefits and prices that may be stale."""

    def __init__(self, number: int, benefits: Floats, epsilon: float) -> None:
        self.number = number
        self.benefits = benefits.copy()
        self.epsilon = epsilon
        self.prices = np.zeros(len(benefits))
        self.serial = 0
        self.column: int | None = None
        self.power_dbm: float | None = None
        self.finished = False

    def next_bid(self) -> Bid:
        self.serial += 1
        self.column = None
        return Bid(self.number, self.serial, *bid(self.benefits, self.prices, self.epsilon))

    def receive_prices(self, broadcast: Prices) -> None:
        """Prices only rise, so a broadcast that was overtaken changes nothing."""
        for column, price in broadcast.risen.items():
            self.prices[column] = max(self.prices[column], price)

    def receive(self, message: Message) -> list[Message]:
        """Act on a message, and return those to send."""
        match message:
            case M4():
                self.column, self.power_dbm = message.partner, message.power_dbm
                self.finished = True
            case M3():
                self.finished = True
            case M2() if not self.finished:
                self.prices[message.column] = max(self.prices[message.column], message.price)
                if message.serial == self.serial:
                    return [self.next_bid()]
            case M1() if not self.finished and message.serial == self.serial:
                self.column = message.column
        return []


class BaseStation:
    """Algorithm 2: it holds the true prices, and each row's ``partner``, or −1 if it has none."""

    def __init__(self, benefit: Floats, epsilon: float, powers: Powers) -> None:
        size = len(benefit)
        self.benefit, self.epsilon, self.powers = benefit, epsilon, powers
        self.prices = np.zeros(size)
        self.partner = [-1] * size
        self.finished = False
        self._owner = [-1] * size
        self._serial = [0] * size
        self._risen: dict[int, float] = {}

    def receive(self, message: Bid) -> list[Message]:
        """Accept or refuse a bid, and return the messages to send. A duplicate changes nothing."""
        user, serial, column, price = message.user, message.serial, message.column, message.price
        if self.finished or serial <= self._serial[user]:
            return []
        self._serial[user] = serial
        # The paper's b − p ≥ ε can round against a fair bid, which is then refused for ever.
        if price < self.prices[column] + self.epsilon:
            return [M2(user, serial, column, self.prices[column], outbid=False)]

        answers: list[Message] = [M1(user, serial, column)]
        if (loser := self._owner[column]) >= 0:
            self.partner[loser] = -1
            answers.append(M2(loser, self._serial[loser], column, price, outbid=True))
        self.prices[column], self._owner[column], self.partner[user] = price, user, column
        self._risen[column] = price
        return answers if -1 in self.partner else answers + self._announce()

    def end_round(self) -> Prices | None:
        """The broadcast of what has changed since the last one, if anyone can still use it."""
        risen, self._risen = self._risen, {}
        return Prices(risen) if risen and not self.finished else None

    def close(self) -> list[Message]:
        """At the deadline: keep the accepted pairs, and add the best remaining pair first."""
        partner = np.array([self.partner])
        complete_greedily(self.benefit[None], partner)
        self.partner = partner[0].tolist()
        return self._announce()

    def _announce(self) -> list[Message]:
        self.finished = True
        ul_dbm, dl_dbm = self.powers(np.array(self.partner))
        pairs = list(enumerate(self.partner))
        return [
            *(M3(i) for i, _ in pairs),
            *(M4(i, j, float(ul_dbm[i]), downlink=False) for i, j in pairs),
            *(M4(j, i, float(dl_dbm[i]), downlink=True) for i, j in pairs),
        ]
