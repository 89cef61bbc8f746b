"""The stages of the link. Each file holds a table of functions, and the code that calls them."""
