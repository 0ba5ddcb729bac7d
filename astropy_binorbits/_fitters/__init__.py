"""From a model and observations to plain arrays, through the core, and back.

Only ``classes`` loads with the package. A fit then goes:

1. ``inputs``, ``constraints``, ``arrange``, ``problem``: check, and strip the units.
2. ``search``, ``peaks``: find every orbit that fits, and the width of each.
3. ``proposals``, ``tuning``, ``sampling``: learn the posterior's shape, and sample it.
4. ``columns``, ``modes``, ``verdicts``, ``results``: restore units, and judge.
"""
