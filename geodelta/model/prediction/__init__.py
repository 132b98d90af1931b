"""What a solution says of places (``surface``), of their totals (``index``, ``edges``) and of tows (``catches``)."""
