"""Correcting a fact that a close has counted. For approved proposals only.

Each correction changes its fact inside `revising`, works the buy-ins that counted it out again, and names
the fails concerned. Their charges are then restated on the open day, and their parties told.
"""
