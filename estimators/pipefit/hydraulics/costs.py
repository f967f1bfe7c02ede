"""What pumping costs over a main's life."""


def present_worth(years: float, discount: float) -> float:
    """What 1 a year, paid at each year's end, is worth today: (1 - (1 + r)^-N) / r."""
    return float((1 - (1 + discount) ** -years) / discount) if discount > 1e-9 else years


def energy_cost(power: float, hours: float, price: float, years: float, discount: float) -> float:
    """The present worth of drawing `power` [W] for `hours` a year, at a `price` per kWh."""
    return power / 1000 * hours * price * present_worth(years, discount)
