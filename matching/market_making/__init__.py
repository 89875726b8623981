"""Market makers: their contracts, and whether they kept them on a replayed day (Tunis 3.2.1, BRVM 2910)."""
