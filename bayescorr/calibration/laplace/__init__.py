"""The fast path: integrate each member out, then work on the few parameters. All in NumPy.

`gaussians` fits each member, `integrals` corrects that fit, `peaks` finds the parameters' peak,
`sampling` corrects that, `reach` looks for what it missed, and `method` puts them together and
judges the outcome.
"""
