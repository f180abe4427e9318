"""The roles of the columns that hold an option's numbers, such as prices, caps or chances."""

from .roles import Role

_WORTH = "value worth utility profit reward benefit"
_CHANCE = "prob probability probabilities chance"
_CAP_IN_MONEY = "max_spend maximum_spend max_budget maximum_budget spend_limit budget_limit spend_max budget_max"

QUANTITIES = {
    role.name: role
    for role in (
        Role("costs", "cost price", vague="rate fee spend amount weight size"),
        Role("slots", f"slot cap capacity {_CAP_IN_MONEY}", vague="limit max maximum spot insertion available"),
        Role("values", _WORTH, vague="revenue gain score"),
        Role("worth", _WORTH, vague="revenue gain score"),
        Role("level_probs", _CHANCE, vague="p"),
        Role("success", f"success {_CHANCE}", vague="p q rate"),
        Role("works", f"works reliability uptime success {_CHANCE}", vague="p"),
        Role("preference", "preference", vague="weight share importance"),
        Role("radii", "radius radii", vague="range reach r"),
        Role("bins", "bin width", vague="step"),
        Role("budget", "budget", vague="count limit"),
    )
}
PEOPLE = Role(
    "people",
    "population pop people person resident inhabitant",
    lesser="users customers demand household",
    vague="count weight",
    unless="per",
)
LATITUDE = Role("latitude", "latitude lat")
LONGITUDE = Role("longitude", "longitude lon lng long")
X = Role("x", "x easting xcoord", several=True)  # Several, since x1 and x2 are features.
Y = Role("y", "y northing ycoord", several=True)
Z = Role("z", vague="z", several=True)

# A table of prices or of places may also serve as a shortlist, or give the groups. These columns are then no surprise.
OTHER_PURPOSES = (*QUANTITIES.values(), PEOPLE, LATITUDE, LONGITUDE, X, Y)


def names_quantity(title: str) -> bool:
    """Tell whether a column's name says that it holds some option's numbers."""
    return any(role.match(title) for role in QUANTITIES.values())
