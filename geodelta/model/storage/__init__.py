"""The saved fit, which docs/formats.md describes. ``archive`` keeps plain data, and ``fits`` says which."""
