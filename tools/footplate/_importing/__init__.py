"""Makes a line file from a route through a network, from tables, or from both.

`places` and `routing` find the route, and `along_route` and `along_tables` say what lies along it.
`composing` fills the gaps, and `line_file` writes the result.
"""
