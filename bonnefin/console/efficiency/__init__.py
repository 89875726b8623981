"""Settlement efficiency: a page of figures, and the cases behind each of them."""

VIEW = "clearing.view_case"
