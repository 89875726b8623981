"""Moving securities between quotation groups: the reviews of article 8.2, and single changes."""
