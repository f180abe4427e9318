"""One linear programme that bounds every plan and every policy of a coverage under links, travel or both.

`instance.py` and `networks.py` put a problem in its terms. `relaxation.py` states it and solves it, with the rows of
`cuts.py`. Where nothing is left to chance, `branching.py` goes on from it to the best plan.
"""
