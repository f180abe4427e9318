"""Adaptive influence maximisation on your own graph, and advice on a campaign in progress."""

import networkx as nx

import submodgym

options = {"graph": nx.florentine_families_graph(), "slots": 1, "success": 0.25, "budget": 3}
result = submodgym.compare("Influence", **options)
print(result)
result.save_report("florence.html")

history = [("Medici", ["Ridolfi", "Salviati"])]  # We seeded the Medici, and they won over two families.
print(submodgym.advise("Influence", history, **options))
