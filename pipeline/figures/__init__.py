"""Drawing. Tables become charts, which say what is shown; `layout` and `saving` draw them.

Others use `selection`, `tidy`, `layout`, `saving` and `style`.
"""
