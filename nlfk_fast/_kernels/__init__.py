"""Compiled code. It takes arrays and numbers only, and imports nothing else of the package.

Each SIMD lane holds one case. No lane reads another, and a branch on all lanes may only skip work whose
result would be the same bit for bit, so a case's result never depends on its neighbours.
"""
