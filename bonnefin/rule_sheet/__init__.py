"""A version of the rules in words, for `bonnefin rules` and the page of figures."""
