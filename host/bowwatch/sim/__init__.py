"""Synthetic inputs for the node, from mechanics and not from the forecast's formula.

Values are SI. Each constant marked ASSUMED is listed, with its reason, in docs/simulation.md.
Only `world` and the modules that import it need pymunk.
"""
