"""Self-contained HTML reports of a fit, a meta-analysis or a study."""
