"""The exchanges that an installation can serve."""

from rulebook.algiers import ALGIERS
from rulebook.brvm import BRVM
from rulebook.tunis import TUNIS

EXCHANGES = {exchange.code: exchange for exchange in (TUNIS, BRVM, ALGIERS)}
