"""Published orbits, tables for a paper, and exchange with other packages.

The Sixth Orbit Catalog is read by ``QTable.read("orb6orbits.txt")`` once
`astropy_binorbits` is imported; the name of its format is ``"orb6"``.
"""

from ._formats.aastex import aastex_table
from ._formats.arviz_data import to_arviz
from ._formats.orb6_line import orb6_line
from ._formats.orbit_tables import mendez2017_orbits, orbit_from_row
from ._formats.orbitize_elements import from_orbitize, to_orbitize
from ._formats.summary import write_summary

__all__ = [
    "aastex_table",
    "from_orbitize",
    "mendez2017_orbits",
    "orb6_line",
    "orbit_from_row",
    "to_arviz",
    "to_orbitize",
    "write_summary",
]
